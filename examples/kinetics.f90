! Robertson's stiff reactions from Fortran: callbacks with a variable of their own, a Jacobian and
! its check, and a pool.
!
!     gfortran -O2 -frecursive kinetics.f90 $(pkg-config --cflags --libs paratime-fortran)
module reactions
    use, intrinsic :: iso_fortran_env, only: dp => real64
    implicit none

    type :: rates
        real(dp) :: decay, pairing, recovery
    end type

contains

    ! Several threads run these at once. `recursive` gives each call local variables of its own.
    recursive integer function rhs(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        code = -1
        select type (k => user)
        type is (rates)
            dudt(1) = -k%decay * u(1) + k%recovery * u(2) * u(3)
            dudt(3) = k%pairing * u(2)**2
            dudt(2) = -dudt(1) - dudt(3)
            code = 0
        end select
    end function

    ! df(i, j) is the derivative of f_i by u_j, and comes zeroed.
    recursive integer function jacobian(t, u, df, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(inout) :: df(:, :)
        class(*), intent(inout) :: user
        code = -1
        select type (k => user)
        type is (rates)
            df(1, :) = [-k%decay, k%recovery * u(3), k%recovery * u(2)]
            df(3, 2) = 2 * k%pairing * u(2)
            df(2, :) = -df(1, :) - df(3, :)
            code = 0
        end select
    end function
end module

program kinetics
    use, intrinsic :: iso_fortran_env, only: error_unit
    use paratime
    use reactions
    implicit none

    real(dp), parameter :: u0(3) = [1, 0, 0], typical(3) = [1.0_dp, 1e-5_dp, 1.0_dp], t1 = 40
    type(rates), target :: k = rates(decay=0.04_dp, pairing=3e7_dp, recovery=1e4_dp)
    type(paratime_problem) :: problem
    type(paratime_propagator) :: fine, coarse
    type(paratime_pool) :: pool
    type(paratime_solver) :: solver
    type(paratime_result) :: result

    call check(paratime_problem_create(problem, size(u0), rhs, user=k))
    call check(paratime_problem_set_jacobian(problem, jacobian))
    call check(paratime_problem_set_scales(problem, typical))
    ! Not at u0, where most terms vanish and a slip would not show.
    call check(paratime_problem_check(problem, 0.0_dp, t1, typical))

    call check(paratime_propagator_create_rk(fine, problem, paratime_tableau_find('radau5'), &
        1e-4_dp))
    call check(paratime_propagator_create_rk(coarse, problem, paratime_tableau_find('radau5'), &
        0.1_dp))
    call check(paratime_pool_create(pool, 0))
    call check(paratime_solver_create(solver, fine, coarse))
    call check(paratime_solver_set_pool(solver, pool))

    call check(paratime_solve(solver, 0.0_dp, t1, u0, result))
    print '(a, 3es16.9)', 'u(40) =', paratime_result_final_state(result)
    print '(i0, a)', paratime_result_fine_count(result, PARATIME_COUNT_FACTORISATION), &
        ' factorisations'

    call paratime_result_destroy(result)
    call paratime_solver_destroy(solver)
    call paratime_pool_destroy(pool)
    call paratime_propagator_destroy(coarse)
    call paratime_propagator_destroy(fine)
    call paratime_problem_destroy(problem)

contains

    subroutine check(status)
        integer(PARATIME_INTEGER_KIND), intent(in) :: status
        if (status == PARATIME_OK) return
        write (error_unit, '(a)') paratime_error_message()
        stop 1
    end subroutine
end program
