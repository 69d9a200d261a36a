! Callbacks under a pool.
module threads_tests
    use models
    implicit none

    real(dp), parameter :: serial(2) = start * (63 / 64.0_dp)**128

    type :: census
        integer :: made = 0, dropped = 0, most = 1000
    end type

    type :: worker
        type(paratime_problem) :: problem
        integer :: calls
    end type

    interface
        integer(c_int) function lorenz_in_c(u) bind(C)
            use, intrinsic :: iso_c_binding
            real(c_double), intent(inout) :: u(3)
        end function
    end interface

contains

    recursive integer function lorenz(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        dudt = [10 * (u(2) - u(1)), (u(1) * (28 - u(3))) - u(2), (u(1) * u(2)) - (2.5_dp * u(3))]
        code = 0
    end function

    subroutine make_model(context, user)
        class(*), allocatable, intent(out) :: context
        class(*), intent(inout) :: user
        type(linear) :: model
        select type (user)
        type is (census)
            if (user%made == user%most) return
            user%made = user%made + 1
            allocate (model%a, source=reshape([-1.0_dp, 0.0_dp, 0.0_dp, -1.0_dp], [2, 2]))
            allocate (context, source=model)
        end select
    end subroutine

    subroutine drop_model(context, user)
        class(*), intent(inout) :: context, user
        type(linear) :: model
        select type (user)
        type is (census)
            if (same_type_as(context, model)) user%dropped = user%dropped + 1
        end select
    end subroutine

    subroutine make_worker(context, user)
        class(*), allocatable, intent(out) :: context
        class(*), intent(inout) :: user
        select type (user)
        type is (paratime_problem)
            allocate (context, source=worker(user, 0))
        end select
    end subroutine

    ! Makes and destroys handles on a shared problem, and reads strings of different lengths.
    recursive integer function busy_chunk(t0, t1, u, user) result(code)
        real(dp), intent(in) :: t0, t1
        real(dp), intent(inout) :: u(:)
        class(*), intent(inout) :: user
        type(paratime_propagator) :: euler
        character(20) :: number
        integer :: extra
        code = -1
        select type (user)
        type is (worker)
            user%calls = user%calls + 1
            if (paratime_propagator_create_rk(euler, user%problem, &
                paratime_tableau_find('euler'), 1 / 64.0_dp) /= PARATIME_OK) return
            extra = mod(user%calls, 7)
            number = repeat('x', extra) // '?'
            code = paratime_propagator_set_kernel(euler, number)
            code = merge(0, -1, index(paratime_error_message(), '"' // trim(number) // '"') > 0)
            if (code == 0) code = -paratime_propagate(euler, t0, t1, u)
            call paratime_propagator_destroy(euler)
        end select
    end function

    ! Solves on four workers from t = 0 to 2, in 64 chunks. Gives up `fine` first.
    integer function solve_on_pool(fine, u) result(status)
        type(paratime_propagator), intent(inout) :: fine
        real(dp), intent(out) :: u(2)
        type(paratime_solver) :: solver
        type(paratime_pool) :: pool
        type(paratime_result) :: result
        solver = decay_solver(fine)
        call paratime_propagator_destroy(fine)
        call ok(paratime_pool_create(pool, 4))
        call ok(paratime_solver_set_pool(solver, pool))
        call paratime_pool_destroy(pool)
        call ok(paratime_solver_set_chunks(solver, 64))
        status = solve_decay(solver, result)
        if (status == PARATIME_OK) u = paratime_result_final_state(result)
        call paratime_result_destroy(result)
        call paratime_solver_destroy(solver)
    end function

    subroutine a_chaotic_solve_has_the_bits_of_the_same_in_c()
        real(dp), parameter :: u0(3) = [2, 3, -14]
        type(paratime_problem) :: problem
        type(paratime_propagator) :: fine, coarse
        type(paratime_pool) :: pool
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        real(dp) :: in_c(3)
        call ok(paratime_problem_create(problem, 3, lorenz))
        call ok(paratime_propagator_create_rk(fine, problem, paratime_tableau_find('rk4'), 1e-3_dp))
        call ok(paratime_propagator_create_rk(coarse, problem, paratime_tableau_find('rk4'), &
            1e-2_dp))
        call ok(paratime_solver_create(solver, fine, coarse))
        call ok(paratime_pool_create(pool, 4))
        call ok(paratime_solver_set_pool(solver, pool))
        call ok(paratime_solver_set_chunks(solver, 500))
        call ok(paratime_solver_set_window(solver, 32))
        call ok(paratime_solve(solver, 0.0_dp, 50.0_dp, u0, result))
        in_c = u0
        call ok(lorenz_in_c(in_c))
        call near(paratime_result_final_state(result), in_c, 0.0_dp)
        call paratime_problem_destroy(problem)
        call paratime_propagator_destroy(fine)
        call paratime_propagator_destroy(coarse)
        call paratime_pool_destroy(pool)
        call paratime_solver_destroy(solver)
        call paratime_result_destroy(result)
    end subroutine

    subroutine contexts_replace_the_variable_and_are_all_destroyed()
        type(census), target :: count
        type(paratime_problem) :: problem
        type(paratime_propagator) :: fine
        real(dp) :: u(2)
        call ok(paratime_problem_create(problem, 2, linear_rhs, count))
        call refused(paratime_problem_set_context(problem, destroy=drop_model), 'create is NULL')
        call ok(paratime_problem_set_context(problem, make_model, drop_model))
        call ok(paratime_propagator_create_rk(fine, problem, paratime_tableau_find('euler'), &
            1 / 64.0_dp))
        call ok(solve_on_pool(fine, u))
        call near(u, serial, 1e-8_dp)
        call expect(count%made >= 4 .and. count%dropped == count%made)

        count = census(most=2)
        call ok(paratime_propagator_create_rk(fine, problem, paratime_tableau_find('euler'), &
            1 / 64.0_dp))
        call refused(solve_on_pool(fine, u), 'context', PARATIME_ERR_CALLBACK)
        call expect(count%dropped == 2)

        call ok(paratime_problem_set_context(problem))
        call refused(paratime_problem_check(problem, 0.0_dp, 1.0_dp, start), '-1', &
            PARATIME_ERR_CALLBACK)
        call paratime_problem_destroy(problem)
    end subroutine

    subroutine workers_may_call_the_library()
        type(paratime_problem), target :: problem
        type(paratime_propagator) :: fine
        real(dp) :: u(2)
        call ok(paratime_problem_create(problem, 2, decay))
        call ok(paratime_propagator_create_custom(fine, 2, busy_chunk, problem))
        call ok(paratime_propagator_set_context(fine, make_worker))
        call ok(solve_on_pool(fine, u))
        call near(u, serial, 1e-8_dp)
        call paratime_problem_destroy(problem)
    end subroutine

    subroutine a_pool_takes_a_stack_size_and_cpus()
        interface
            integer(c_int) function sched_getcpu() bind(C)
                use, intrinsic :: iso_c_binding
            end function
        end interface
        type(paratime_pool) :: pool
        integer :: here
        here = sched_getcpu()
        call ok(paratime_pool_create_with(pool, 0, cpus=[here]))
        call expect(paratime_pool_workers(pool) == 1)
        call paratime_pool_destroy(pool)
        call ok(paratime_pool_create_with(pool, 3, stack_bytes=2**20))
        call ok(paratime_pool_set_spinning(pool, .false.))
        call ok(paratime_pool_set_migration(pool, .false.))
        call expect(paratime_pool_workers(pool) == 3)
        call paratime_pool_destroy(pool)
        call refused(paratime_pool_set_spinning(pool, .true.), 'pool is NULL')
        call refused(paratime_pool_create_with(pool, 2, 64), 'stack_bytes is 64')
        call refused(paratime_pool_create_with(pool, 2, -1), 'stack_bytes is -1')
        call refused(paratime_pool_create_with(pool, 2, cpus=[here, -2]), 'a CPU is -2')
        call refused(paratime_pool_create_with(pool, 2, cpus=[here, here]), 'twice')
    end subroutine
end module

program test_threads
    use threads_tests
    implicit none
    call test('a chaotic solve has the bits of the same in c')
    call a_chaotic_solve_has_the_bits_of_the_same_in_c()
    call test('contexts replace the variable and are all destroyed')
    call contexts_replace_the_variable_and_are_all_destroyed()
    call test('workers may call the library')
    call workers_may_call_the_library()
    call test('a pool takes a stack size and cpus')
    call a_pool_takes_a_stack_size_and_cpus()
    call finish()
end program
