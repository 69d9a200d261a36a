! The linear solvers, on u' = A u with A = [-2 1 0; 0 0 -3; 1 0 -1].
module linear_tests
    use testing
    implicit none

    real(dp), parameter :: a(3, 3) = reshape([-2, 0, 1, 1, 0, 0, 0, -3, -1], [3, 3])
    integer, parameter :: starts(4) = [1, 3, 4, 6], columns(5) = [2, 1, 3, 1, 3]

contains

    integer function rhs(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        dudt = matmul(a, u)
        code = 0
    end function

    integer function entries(t, u, jacobian, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(inout) :: jacobian(:, :)
        class(*), intent(inout) :: user
        jacobian(:, 1) = [1, -2, -3, 1, -1]
        code = 0
    end function

    integer function times(t, u, v, product, user) result(code)
        real(dp), intent(in) :: t, u(:), v(:)
        real(dp), intent(out) :: product(:)
        class(*), intent(inout) :: user
        product = matmul(a, v)
        code = 0
    end function

    subroutine create(context, user)
        class(*), allocatable, intent(out) :: context
        class(*), intent(inout) :: user
        allocate (context, source=0.0_dp)
    end subroutine

    ! Keeps the determinant of I - gamma A.
    integer function setup(t, u, gamma, user) result(code)
        real(dp), intent(in) :: t, u(:), gamma
        class(*), intent(inout) :: user
        code = -1
        select type (user)
        type is (real(dp))
            user = (1 + 2 * gamma) * (1 + gamma) + 3 * gamma**3
            code = 0
        end select
    end function

    integer function solve(t, u, gamma, b, x, user) result(code)
        real(dp), intent(in) :: t, u(:), gamma, b(:)
        real(dp), intent(out) :: x(:)
        class(*), intent(inout) :: user
        code = -1
        select type (user)
        type is (real(dp))
            x(1) = ((1 + gamma) * (b(1) + gamma * b(2)) - 3 * gamma**2 * b(3)) / user
            x(3) = (b(3) + gamma * x(1)) / (1 + gamma)
            x(2) = b(2) - 3 * gamma * x(3)
            code = 0
        end select
    end function

    ! One backward Euler step of 1 from (I - A) [1, 2, 3].
    subroutine expect_step(problem)
        type(paratime_problem), intent(in) :: problem
        type(paratime_propagator) :: euler
        real(dp) :: u(3)
        u = [1, 11, 5]
        call ok(paratime_propagator_create_rk(euler, problem, &
            paratime_tableau_find('backward-euler'), 1.0_dp))
        call ok(paratime_propagate(euler, 0.0_dp, 1.0_dp, u))
        call near(u, [1.0_dp, 2.0_dp, 3.0_dp])
        call paratime_propagator_destroy(euler)
    end subroutine
end module

program main
    use linear_tests
    implicit none
    type(paratime_problem) :: problem

    call test('patterns count from 1')
    call refused(paratime_problem_set_sparse_jacobian(problem, starts, columns), 'problem')
    call ok(paratime_problem_create(problem, 3, rhs))
    call ok(paratime_problem_set_context(problem, create))
    call refused(paratime_problem_set_sparse_jacobian(problem, starts(:3), columns), 'must have 4')
    call refused(paratime_problem_set_sparse_jacobian(problem, starts - 1, columns), 'must be 1')
    call refused(paratime_problem_set_sparse_jacobian(problem, starts, columns(:4)), 'row 3 runs')
    call refused(paratime_problem_set_sparse_jacobian(problem, starts, columns - 1), &
        'row 1 has column 0')
    call refused(paratime_problem_set_sparse_jacobian(problem, starts, [2, 1, 3, 1, 1]), &
        'row 3 has column 1 twice')
    call ok(paratime_problem_set_sparse_jacobian(problem, starts, columns))
    call expect_step(problem)
    call ok(paratime_problem_set_sparse_jacobian(problem, starts, columns, entries))
    call ok(paratime_problem_check(problem, 0.0_dp, 1.0_dp, a(:, 1)))
    call expect_step(problem)

    call test('GMRES gets its settings, products and preconditioner')
    call refused(paratime_problem_set_gmres(problem, -1, 1, 0.1_dp), 'restart is -1')
    call ok(paratime_problem_set_matrix_free(problem, times))
    call expect_step(problem)
    ! One iteration is enough only with an exact preconditioner or solver.
    call ok(paratime_problem_set_gmres(problem, 1, 1, 1e-10_dp))
    call ok(paratime_problem_set_preconditioner(problem, setup, solve))
    call expect_step(problem)

    call test('a linear solver takes the place of GMRES')
    call ok(paratime_problem_set_preconditioner(problem))
    call refused(paratime_problem_set_linear_solver(problem, setup), 'solve is NULL')
    call ok(paratime_problem_set_linear_solver(problem, setup, solve))
    call expect_step(problem)
    call paratime_problem_destroy(problem)
    call finish()
end program
