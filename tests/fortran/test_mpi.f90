! Solves over two ranks.
program test_mpi
    use mpi
    use paratime_mpi
    use models
    implicit none
    type(paratime_solver) :: solver
    type(paratime_result) :: result
    integer(kind(MPI_COMM_WORLD)) :: rank, error
    integer :: n, world = MPI_COMM_WORLD, self = MPI_COMM_SELF

    call MPI_Init(error)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
    solver = decay_solver()
    call ok(paratime_solver_set_keep_states(solver, .true.))

    call test('ranks share the chunks')
    call ok(paratime_solver_set_communicator(solver, world))
    call solves_spread(.true.)
    call ok(paratime_solver_set_communicator_f(solver, self))
    call solves_spread(.false.)
    call ok(paratime_solver_set_space_time_communicators(solver, MPI_COMM_SELF, MPI_COMM_WORLD))
    call solves_spread(.true.)
    call ok(paratime_solver_set_space_time_communicators(solver, self, MPI_COMM_WORLD))
    call solves_spread(.true.)
    call ok(paratime_solver_set_space_time_communicators(solver, self, world))
    call solves_spread(.true.)
    call refused(paratime_solver_set_space_time_communicators_f(solver, MPI_COMM_NULL, world), &
        'space')

    call test('a wrong size on one rank fails on all')
    call paratime_result_destroy(result)
    call refused(paratime_solve(solver, 0.0_dp, 2.0_dp, start(:2 - rank), result), 'u0')

    call paratime_solver_destroy(solver)
    call MPI_Finalize(error)
    call finish()

contains

    subroutine solves_spread(spread_out)
        logical, intent(in) :: spread_out
        call ok(solve_decay(solver, result))
        call near(paratime_result_final_state(result), start * fine_factor**4)
        call expect(spread_out .eqv. any([(is_nan(paratime_result_state(result, n)), n = 0, 4)]))
    end subroutine
end program
