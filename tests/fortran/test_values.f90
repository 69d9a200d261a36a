! Strings, handles and tableaux.
module values_tests
    use models
    implicit none

contains

    subroutine strings_have_their_own_length()
        call expect(paratime_status_string(PARATIME_ERR_MEMORY) // '.' == 'out of memory.')
        call expect(paratime_version_string() // '.' == PARATIME_MODULE_VERSION_STRING // '.')
        call expect(paratime_version_number() == PARATIME_MODULE_VERSION_NUMBER)
        call expect(len(paratime_error_message()) == 0)
        call expect(paratime_tableau_name(paratime_tableau_find('RK4   ')) // '.' == 'rk4.')
        call expect(.not. paratime_associated(paratime_tableau_find('rk')))
    end subroutine

    subroutine a_handle_is_null_before_creation_and_after_destruction()
        type(paratime_pool) :: pool
        call expect(.not. paratime_associated(pool))
        call ok(paratime_pool_create(pool, 3))
        call expect(paratime_associated(pool) .and. paratime_pool_workers(pool) == 3)
        call paratime_pool_destroy(pool)
        call paratime_pool_destroy(pool)
        call expect(.not. paratime_associated(pool) .and. paratime_pool_workers(pool) == 0)
        call refused(paratime_pool_create(pool, -2), 'paratime_pool_create: workers is -2')
    end subroutine

    subroutine null_handles_are_refused_by_name()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: propagator
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        type(paratime_report) :: report
        real(dp) :: u(2)
        u = start
        call refused(paratime_problem_set_scales(problem, u), 'problem is NULL')
        call refused(paratime_problem_set_jacobian(problem), 'problem is NULL')
        call refused(paratime_propagator_create_rk(propagator, problem, &
            paratime_tableau_find('rk4'), 1.0_dp), 'problem is NULL')
        call refused(paratime_propagate(propagator, 0.0_dp, 1.0_dp, u), 'propagator is NULL')
        call refused(paratime_solver_create(solver, propagator, propagator), 'fine is NULL')
        call refused(paratime_solver_set_criterion(solver), 'solver is NULL')
        call refused(solve_decay(solver, result), 'solver is NULL')
        call expect(size(paratime_result_final_state(result)) == 0)
        call expect(len(paratime_report_text(report)) == 0)
    end subroutine

    subroutine built_in_tableaux_count_from_zero()
        integer :: i
        call expect(all([(paratime_associated(paratime_tableau_builtin(i)), i = 0, 12)]))
        call expect(.not. paratime_associated(paratime_tableau_builtin(1000)))
        call expect(.not. paratime_associated(paratime_tableau_builtin(-1)))
        call expect(.not. paratime_tableau_is_explicit(paratime_tableau_find('radau5')))
        call near(paratime_tableau_a(paratime_tableau_find('midpoint')), reshape([0.0_dp, 0.5_dp, &
            0.0_dp, 0.0_dp], [2, 2]))
    end subroutine

    subroutine a_tableau_is_indexed_as_it_is_printed()
        real(dp), parameter :: b(3) = [1, 4, 1] / 6.0_dp, c(3) = [0.0_dp, 0.5_dp, 1.0_dp]
        real(dp), parameter :: midpoint(3) = [0, 1, 0]
        real(dp) :: a(3, 3)
        type(paratime_tableau) :: kutta
        a = 0
        a(2, 1) = 0.5_dp
        a(3, 1:2) = [-1, 2]
        call ok(paratime_tableau_create(kutta, a, b, c))
        call expect(paratime_tableau_is_explicit(kutta) .and. paratime_tableau_order(kutta) == 3)
        call expect(paratime_tableau_stages(kutta) == 3 .and. &
            paratime_tableau_name(kutta) == 'custom')
        call near(paratime_tableau_a(kutta), a)
        call near(paratime_tableau_b(kutta), b)
        call near(paratime_tableau_c(kutta), c)
        call expect(all(is_nan(paratime_tableau_b_embedded(kutta))))
        call paratime_tableau_destroy(kutta)

        call ok(paratime_tableau_create_embedded(kutta, a, b, c, midpoint))
        call expect(paratime_tableau_embedded_order(kutta) == 2)
        call near(paratime_tableau_b_embedded(kutta), midpoint)
        call paratime_tableau_destroy(kutta)

        call ok(paratime_tableau_create_collocation(kutta, 'lobatto', 3))
        call near(paratime_tableau_b(kutta), b)
        call paratime_tableau_destroy(kutta)

        call refused(paratime_tableau_create(kutta, a(:, :2), b, c), &
            'a is 3 by 2; it must be 3 by 3')
        call refused(paratime_tableau_create(kutta, a, b, c(:2)), 'c has 2 elements')
        call refused(paratime_tableau_create(kutta, a, b(:0), c), 'stages is 0')
        call refused(paratime_tableau_create_embedded(kutta, a, b, c, c(:1)), 'b_embedded has 1')
    end subroutine
end module

program test_values
    use values_tests
    implicit none
    call test('strings have their own length')
    call strings_have_their_own_length()
    call test('a handle is null before creation and after destruction')
    call a_handle_is_null_before_creation_and_after_destruction()
    call test('null handles are refused by name')
    call null_handles_are_refused_by_name()
    call test('built in tableaux count from zero')
    call built_in_tableaux_count_from_zero()
    call test('a tableau is indexed as it is printed')
    call a_tableau_is_indexed_as_it_is_printed()
    call finish()
end program
