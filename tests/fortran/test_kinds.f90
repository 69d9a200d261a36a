! Integers of 32 and 64 bits in one program, whatever the default kind is.
module kind_models
    use testing
    implicit none
contains
    integer(int32) function grow_32(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        dudt = 1
        code = 0
    end function

    ! Returns `user`, if that is an integer.
    integer(int64) function grow_64(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        dudt = 2
        code = 0
        select type (user)
        type is (integer(int64))
            code = user
        end select
    end function
end module

program test_kinds
    use kind_models
    use models, only: decay_solver, solve_decay
    implicit none
    integer(int64), parameter :: wraps = 2_int64**32 ! adds nothing, if it is cut to 32 bits
    integer(int64), target :: code
    type(paratime_problem) :: problem
    type(paratime_propagator) :: euler
    type(paratime_solver) :: solver
    type(paratime_result) :: result
    real(dp) :: u(1)

    call test('each argument has a kind of its own')
    call ok(paratime_problem_create(problem, 1_int32, grow_64))
    call expect_slope(2.0_dp)
    call ok(paratime_problem_create(problem, 1_int64, grow_32))
    call expect_slope(1.0_dp)
    call ok(paratime_problem_create_split(problem, 1_int64, grow_32, grow_64))
    call expect_slope(3.0_dp)
    call ok(paratime_problem_create_split(problem, nonstiff=grow_32, stiff=grow_64, dim=1_int32))
    call expect_slope(3.0_dp)

    call test('the code of a callback is not cut to zero')
    code = -wraps
    call ok(paratime_problem_create(problem, 1, grow_64, code))
    call ok(paratime_propagator_create_rk(euler, problem, paratime_tableau_find('euler'), 0.5_dp))
    u = 0
    call refused(paratime_propagate(euler, 0.0_dp, 1.0_dp, u), '-2147483647', PARATIME_ERR_CALLBACK)

    call test('nor is an index or an enumerator')
    solver = decay_solver()
    call ok(paratime_solver_set_keep_states(solver, .true.))
    call ok(solve_decay(solver, result))
    call near(paratime_result_time(result, 2_int64), 1.0_dp)
    call expect(is_nan(paratime_result_time(result, wraps + 2)))
    call refused(paratime_solver_set_relaxation(solver, wraps), 'relaxation')

    if (PARATIME_INTEGER_KIND == int32) then
        call test('a count that the module cannot hold is refused')
        call refused(paratime_solver_set_chunks(solver, wraps + 2), 'chunks is 4294967298')
        call refused(paratime_problem_set_sparse_jacobian(problem, [1, 2], [wraps + 1]), &
            'columns is 4294967297')
    end if

    call paratime_result_destroy(result)
    call paratime_solver_destroy(solver)
    call paratime_propagator_destroy(euler)
    call paratime_problem_destroy(problem)
    call finish()

contains

    ! Destroys the problem.
    subroutine expect_slope(slope)
        real(dp), intent(in) :: slope
        call ok(paratime_propagator_create_rk(euler, problem, paratime_tableau_find('euler'), 0.5_dp))
        u = 0
        call ok(paratime_propagate(euler, 0.0_dp, 1.0_dp, u))
        call near(u(1), slope)
        call paratime_propagator_destroy(euler)
        call paratime_problem_destroy(problem)
    end subroutine
end program
