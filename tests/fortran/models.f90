! Problems with closed forms, and handles made from them.
module models
    use testing
    implicit none

    ! u' = a u
    type :: linear
        real(dp), allocatable :: a(:, :)
    end type

    ! With Euler's method on u' = -u, a chunk of 1/2 multiplies by these.
    real(dp), parameter :: fine_factor = 0.875_dp**4, coarse_factor = 0.5_dp
    real(dp), parameter :: start(2) = [3, 4]

contains

    recursive integer function decay(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        dudt = -u
        code = 0
    end function

    recursive integer function linear_rhs(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        code = -1
        select type (user)
        type is (linear)
            dudt = matmul(user%a, u)
            code = 0
        end select
    end function

    ! The problem's handle is given up at once, so every test relies on the propagator's reference.
    type(paratime_propagator) function decay_by(method, step) result(propagator)
        character(*), intent(in) :: method
        real(dp), intent(in) :: step
        type(paratime_problem) :: problem
        call ok(paratime_problem_create(problem, 2, decay))
        call ok(paratime_propagator_create_rk(propagator, problem, paratime_tableau_find(method), &
            step))
        call paratime_problem_destroy(problem)
    end function

    ! Four chunks, with those factors from t = 0 to 2 unless there is another `fine`.
    type(paratime_solver) function decay_solver(fine) result(solver)
        type(paratime_propagator), intent(in), optional :: fine
        type(paratime_propagator) :: euler, coarse
        type(paratime_problem) :: problem
        type(paratime_tableau) :: method
        method = paratime_tableau_find('euler')
        call ok(paratime_problem_create(problem, 2, decay))
        call ok(paratime_propagator_create_rk(euler, problem, method, 0.125_dp))
        call ok(paratime_propagator_create_rk(coarse, problem, method, 0.5_dp))
        call paratime_problem_destroy(problem)
        if (present(fine)) then
            call ok(paratime_solver_create(solver, fine, coarse))
        else
            call ok(paratime_solver_create(solver, euler, coarse))
        end if
        call paratime_propagator_destroy(euler)
        call paratime_propagator_destroy(coarse)
        call ok(paratime_solver_set_chunks(solver, 4))
    end function

    ! Solves from `start` over [0, 2], in place of any earlier result.
    integer function solve_decay(solver, result) result(status)
        type(paratime_solver), intent(in) :: solver
        type(paratime_result), intent(inout) :: result
        call paratime_result_destroy(result)
        status = paratime_solve(solver, 0.0_dp, 2.0_dp, start, result)
    end function
end module
