! Problems and propagators.
module propagators_tests
    use models
    implicit none

    integer, parameter :: lower = 2, upper = 1
    real(dp), parameter :: a(5, 5) = reshape([-1,   2,   0,   0,   0, &
                                               3,  -6,   4,   0,   0, &
                                               5,   7,  -8,   9,   0, &
                                               0,  10,  11, -12,  13, &
                                               0,   0,  14,  15, -16], [5, 5], order=[2, 1])

contains

    integer function dense(t, u, jacobian, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(inout) :: jacobian(:, :)
        class(*), intent(inout) :: user
        jacobian = a
        code = 0
    end function

    integer function transposed(t, u, jacobian, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(inout) :: jacobian(:, :)
        class(*), intent(inout) :: user
        jacobian = transpose(a)
        code = 0
    end function

    integer function banded(t, u, jacobian, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(inout) :: jacobian(:, :)
        class(*), intent(inout) :: user
        integer :: i, j
        code = -1
        if (any(shape(jacobian) /= [lower + upper + 1, size(u)])) return
        do j = 1, size(u)
            do i = max(1, j - upper), min(size(u), j + lower)
                jacobian(upper + 1 + i - j, j) = a(i, j)
            end do
        end do
        code = 0
    end function

    integer function batch(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t(:), u(:, :)
        real(dp), intent(out) :: dudt(:, :)
        class(*), intent(inout) :: user
        dudt = matmul(u, transpose(a))
        code = merge(0, -1, size(t) == size(u, 1))
    end function

    ! The exact flow of u' = -u.
    integer function flow(t0, t1, u, user) result(code)
        real(dp), intent(in) :: t0, t1
        real(dp), intent(inout) :: u(:)
        class(*), intent(inout) :: user
        u = u * exp(t0 - t1)
        code = 0
    end function

    ! Fails unless it is given a context.
    integer function flow_in_lanes(t0, t1, u, user) result(code)
        real(dp), intent(in) :: t0(:), t1(:)
        real(dp), intent(inout) :: u(:, :)
        class(*), intent(inout) :: user
        u = u * spread(exp(t0 - t1), 2, 2)
        code = -1
        select type (user)
        type is (linear)
            code = 0
        end select
    end function

    subroutine create_linear(context, user)
        class(*), allocatable, intent(out) :: context
        class(*), intent(inout) :: user
        allocate (linear :: context)
    end subroutine

    integer function clock(t, u, dudt, user) result(code)
        real(dp), intent(in) :: t, u(:)
        real(dp), intent(out) :: dudt(:)
        class(*), intent(inout) :: user
        dudt = t
        code = 0
    end function

    integer function total(t, from, to, user) result(code)
        real(dp), intent(in) :: t, from(:)
        real(dp), intent(inout) :: to(:)
        class(*), intent(inout) :: user
        to = [sum(from), t]
        code = 0
    end function

    integer function spread_out(t, from, to, user) result(code)
        real(dp), intent(in) :: t, from(:)
        real(dp), intent(inout) :: to(:)
        class(*), intent(inout) :: user
        select type (user)
        type is (real(dp))
            to = [from, user * t]
        end select
        code = 0
    end function

    subroutine jacobians_are_column_major()
        type(linear), target :: model
        type(paratime_problem) :: problem
        allocate (model%a, source=a)
        call ok(paratime_problem_create(problem, 5, linear_rhs, model))
        call expect(paratime_problem_dim(problem) == 5)
        call ok(paratime_problem_set_jacobian(problem, dense))
        call ok(checked(problem))
        call ok(paratime_problem_set_jacobian(problem, transposed))
        call refused(checked(problem), 'Jacobian', PARATIME_ERR_CALLBACK)
        call ok(paratime_problem_set_banded_jacobian(problem, lower, upper, banded))
        call ok(checked(problem))
        call refused(paratime_problem_set_banded_jacobian(problem, 1, -1, dense), 'upper is -1')
        call refused(paratime_problem_set_banded_jacobian(problem, 5, 1, dense), 'lower')
        call ok(checked(problem))
        call ok(paratime_problem_set_banded_jacobian(problem, upper, lower))
        call refused(checked(problem), 'band', PARATIME_ERR_CALLBACK)

        call ok(paratime_problem_set_jacobian(problem, transposed))
        call ok(paratime_problem_set_jacobian_layout(problem, PARATIME_ROW_MAJOR))
        call ok(checked(problem))
        call paratime_problem_destroy(problem)
    end subroutine

    integer function checked(problem)
        type(paratime_problem), intent(in) :: problem
        checked = paratime_problem_check(problem, 0.0_dp, 1.0_dp, a(:, 3))
    end function

    subroutine a_batch_has_a_row_for_each_lane()
        type(linear), target :: model
        type(paratime_problem) :: problem
        allocate (model%a, source=a)
        call ok(paratime_problem_create(problem, 5, linear_rhs, model))
        call ok(paratime_problem_set_batch_rhs(problem, batch))
        call ok(checked(problem))
        model%a = transpose(a)
        call refused(checked(problem), 'batch', PARATIME_ERR_CALLBACK)
        call ok(paratime_problem_set_batch_rhs(problem))
        call ok(checked(problem))
        call paratime_problem_destroy(problem)
    end subroutine

    subroutine a_custom_stepper_advances_its_lanes_in_its_context()
        type(paratime_propagator) :: fine
        type(paratime_solver) :: solver
        type(paratime_result) :: result
        call ok(paratime_propagator_create_custom(fine, 2, flow))
        call ok(paratime_propagator_set_batch_advance(fine, flow_in_lanes))
        solver = decay_solver(fine)
        call refused(solve_decay(solver, result), 'batch advance', PARATIME_ERR_CALLBACK)
        call ok(paratime_propagator_set_context(fine, create_linear))
        call ok(paratime_propagator_check(fine, 0.0_dp, 1.0_dp, start))
        call refused(paratime_propagator_check(fine, 0.0_dp, 1.0_dp, start(:1)), 'u has 1')
        call ok(solve_decay(solver, result))
        call near(paratime_result_final_state(result), start * exp(-2.0_dp))
        call expect(paratime_result_fine_count(result, PARATIME_COUNT_ADVANCE) == 4)
        call ok(paratime_propagator_set_batch_advance(fine))
        call ok(solve_decay(solver, result))
        call expect(paratime_result_fine_count(result, PARATIME_COUNT_ADVANCE) == 4 + 3 + 2 + 1)
        call paratime_result_destroy(result)
        call paratime_solver_destroy(solver)
        call paratime_propagator_destroy(fine)

        fine = decay_by('euler', 0.5_dp)
        call refused(paratime_propagator_set_batch_advance(fine, flow_in_lanes), 'not a custom one')
        call paratime_propagator_destroy(fine)
    end subroutine

    subroutine settings_of_a_problem_are_checked()
        type(paratime_problem) :: problem
        call refused(paratime_problem_create(problem, -5, clock), 'dim is -5')
        call refused(paratime_problem_create(problem, 0, clock), 'dim is 0')
        call ok(paratime_problem_create(problem, 5, clock))
        call ok(paratime_problem_set_autonomous(problem, .true.))
        call refused(checked(problem), 'autonomous', PARATIME_ERR_CALLBACK)
        call ok(paratime_problem_set_autonomous(problem, .false.))
        call ok(checked(problem))
        call refused(paratime_problem_check(problem, 0.0_dp, 1.0_dp, start), 'u has 2 elements')
        call refused(paratime_problem_set_scales(problem, start), 'scales has 2 elements')
        call refused(paratime_problem_set_scales(problem, a(2, :)), 'scales[1] is -6')
        call ok(paratime_problem_set_scales(problem))
        call paratime_problem_destroy(problem)
    end subroutine

    subroutine a_strided_state_is_advanced_in_place()
        type(paratime_propagator) :: euler
        real(dp) :: u(3)
        euler = decay_by('euler', 0.125_dp)
        u = [3, 7, 4]
        call ok(paratime_propagator_set_kernel(euler, 'portable  '))
        call expect(paratime_propagator_kernel(euler) // '.' == 'portable.')
        call refused(paratime_propagator_set_kernel(euler, 'abacus'), 'abacus')
        call ok(paratime_propagator_set_kernel(euler))
        call ok(paratime_propagate(euler, 0.0_dp, 0.5_dp, u(::2)))
        call near(u, [3 * fine_factor, 7.0_dp, 4 * fine_factor])
        call refused(paratime_propagate(euler, 0.0_dp, 0.5_dp, u), &
            'paratime_propagate: u has 3 elements; it must have 2')
        call paratime_propagator_destroy(euler)
    end subroutine

    subroutine implicit_and_adaptive_methods_take_their_settings()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: method
        real(dp) :: u(2)
        method = decay_by('backward-euler', 0.5_dp)
        u = start
        call expect(len(paratime_propagator_kernel(method)) == 0)
        call refused(paratime_propagator_set_newton_tolerances(method, 0.0_dp, -1.0_dp), 'rtol')
        call ok(paratime_propagator_set_newton_tolerances(method, 1e-14_dp, 0.0_dp))
        call ok(paratime_propagate(method, 0.0_dp, 1.0_dp, u))
        call near(u, start / 1.5_dp**2)
        call paratime_propagator_destroy(method)

        call ok(paratime_problem_create(problem, 2, decay))
        call ok(paratime_propagator_create_adaptive(method, problem, &
            paratime_tableau_find('tsit5'), 0.0_dp, 1e-11_dp))
        call ok(paratime_problem_set_breakpoints(problem, [0.5_dp, 0.25_dp]))
        call paratime_problem_destroy(problem)
        call refused(paratime_propagator_set_longest_step(method, -2.0_dp), 'step is -2')
        call ok(paratime_propagator_set_longest_step(method, 0.5_dp))
        u = start
        call ok(paratime_propagate(method, 0.0_dp, 1.0_dp, u))
        call near(u, start * exp(-1.0_dp), 1e-10_dp)
        call refused(paratime_propagator_set_max_steps(method, -1), 'steps is -1')
        call ok(paratime_propagator_set_max_steps(method, 2))
        call refused(paratime_propagate(method, 0.0_dp, 1.0_dp, u), '2', PARATIME_ERR_STEP)
        call paratime_propagator_destroy(method)
    end subroutine

    subroutine a_split_problem_gives_each_part_to_its_half_of_a_pair()
        type(paratime_problem) :: problem
        type(paratime_tableau) :: builtin, stiff, pair
        type(paratime_propagator) :: method
        type(linear), target :: growth
        real(dp) :: u(2)
        allocate (growth%a, source=reshape([2.0_dp, 0.0_dp, 0.0_dp, 4.0_dp], [2, 2]))
        call ok(paratime_problem_create_split(problem, 2, decay, linear_rhs, growth))
        call ok(paratime_problem_set_constant_jacobian(problem, .true.))
        call ok(paratime_problem_check(problem, 0.0_dp, 1.0_dp, start))
        builtin = paratime_tableau_find('imex-euler')
        call ok(paratime_tableau_create(stiff, paratime_tableau_a(builtin), &
            paratime_tableau_b(builtin), paratime_tableau_c(builtin)))
        call refused(paratime_tableau_create_additive(pair, stiff, stiff), 'must be explicit')
        call ok(paratime_tableau_create_additive(pair, stiff, paratime_tableau_nonstiff(builtin)))
        call ok(paratime_propagator_create_rk(method, problem, pair, 0.5_dp))
        u = start
        call ok(paratime_propagate(method, 0.0_dp, 0.5_dp, u))
        call near(u, start * [2, 3] / 1.5_dp)
        call paratime_propagator_destroy(method)
        call paratime_tableau_destroy(pair)
        call paratime_tableau_destroy(stiff)
        call paratime_problem_destroy(problem)
    end subroutine

    subroutine transfers_see_the_sizes_of_both_models()
        type(paratime_propagator) :: inner, reduced
        real(dp), target :: factor
        real(dp) :: u(3)
        inner = decay_by('euler', 0.5_dp)
        call ok(paratime_propagator_create_reduced(reduced, 3, inner, total, spread_out, factor))
        call paratime_propagator_destroy(inner)
        call expect(paratime_propagator_dim(reduced) == 3)
        factor = 10
        u = [1, 2, 3]
        call ok(paratime_propagate(reduced, 1.0_dp, 1.5_dp, u))
        call near(u, [6 * coarse_factor, 1 * coarse_factor, 15.0_dp])
        call paratime_propagator_destroy(reduced)
    end subroutine

    subroutine collocation_runs_alone_and_on_a_pool()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: adaptive, fixed
        type(paratime_pool) :: pool
        real(dp) :: u(2)
        call ok(paratime_problem_create(problem, 2, decay))
        call refused(paratime_propagator_create_fixed_collocation(fixed, problem, 0.0_dp), 'step is')
        call ok(paratime_propagator_create_fixed_collocation(fixed, problem, 0.5_dp))
        call ok(paratime_propagator_create_collocation(adaptive, problem, 0.0_dp, 1e-12_dp))
        call paratime_problem_destroy(problem)
        call ok(paratime_pool_create(pool, 2))
        call ok(paratime_propagator_set_pool(adaptive, pool))
        call ok(paratime_propagator_set_pool(fixed))
        call paratime_pool_destroy(pool)
        u = start
        call ok(paratime_propagate(adaptive, 0.0_dp, 1.0_dp, u))
        call ok(paratime_propagate(fixed, 1.0_dp, 2.0_dp, u))
        call near(u, start * exp(-2.0_dp), 1e-11_dp)
        call paratime_propagator_destroy(adaptive)
        call paratime_propagator_destroy(fixed)
    end subroutine

    subroutine sdc_takes_its_settings()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: sdc
        real(dp) :: u(2)
        call ok(paratime_problem_create(problem, 2, decay))
        call refused(paratime_propagator_create_sdc(sdc, problem, -1, 0.1_dp, 1e-13_dp), 'nodes is')
        call ok(paratime_propagator_create_sdc(sdc, problem, 4, 0.1_dp, 1e-13_dp))
        call paratime_problem_destroy(problem)
        call ok(paratime_propagator_set_sdc_nodes(sdc, 'lobatto'))
        call refused(paratime_propagator_set_sdc_preconditioner(sdc, 'none'), '"none"')
        call ok(paratime_propagator_set_sdc_preconditioner(sdc, 'implicit-euler'))
        call ok(paratime_propagator_set_sdc_sweeps(sdc, 1))
        call ok(paratime_propagator_set_sdc_sweeps(sdc, PARATIME_AUTO))
        u = start
        call ok(paratime_propagate(sdc, 0.0_dp, 1.0_dp, u))
        call near(u, start * exp(-1.0_dp), 1e-10_dp)
        call paratime_propagator_destroy(sdc)
    end subroutine

    subroutine pfasst_keeps_its_levels_alive()
        type(paratime_problem) :: problem
        type(paratime_propagator) :: fine, coarse
        type(paratime_solver) :: solver
        type(paratime_result) :: solution
        call ok(paratime_problem_create(problem, 2, decay))
        call ok(paratime_propagator_create_sdc(fine, problem, 4, 0.1_dp, 1e-13_dp))
        call ok(paratime_propagator_create_sdc(coarse, problem, 2, 0.1_dp, 1e-13_dp))
        call refused(paratime_solver_create_pfasst(solver, coarse, fine), '4 nodes')
        call ok(paratime_solver_create_pfasst(solver, fine, coarse))
        call paratime_problem_destroy(problem)
        call paratime_propagator_destroy(fine)
        call paratime_propagator_destroy(coarse)
        call ok(paratime_solve(solver, 0.0_dp, 1.0_dp, start, solution))
        call near(paratime_result_final_state(solution), start * exp(-1.0_dp), 1e-10_dp)
        call paratime_result_destroy(solution)
        call paratime_solver_destroy(solver)
    end subroutine
end module

program test_propagators
    use propagators_tests
    implicit none
    call test('jacobians are column major')
    call jacobians_are_column_major()
    call test('a batch has a row for each lane')
    call a_batch_has_a_row_for_each_lane()
    call test('a custom stepper advances its lanes in its context')
    call a_custom_stepper_advances_its_lanes_in_its_context()
    call test('settings of a problem are checked')
    call settings_of_a_problem_are_checked()
    call test('a strided state is advanced in place')
    call a_strided_state_is_advanced_in_place()
    call test('implicit and adaptive methods take their settings')
    call implicit_and_adaptive_methods_take_their_settings()
    call test('a split problem gives each part to its half of a pair')
    call a_split_problem_gives_each_part_to_its_half_of_a_pair()
    call test('transfers see the sizes of both models')
    call transfers_see_the_sizes_of_both_models()
    call test('collocation runs alone and on a pool')
    call collocation_runs_alone_and_on_a_pool()
    call test('sdc takes its settings')
    call sdc_takes_its_settings()
    call test('pfasst keeps its levels alive')
    call pfasst_keeps_its_levels_alive()
    call finish()
end program
