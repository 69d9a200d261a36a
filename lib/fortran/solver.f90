!> solver.h.
module paratime_impl_solver
    use paratime_impl_base
    implicit none
    private
    public :: paratime_solver_create, paratime_solver_create_auto, paratime_solver_create_pfasst, &
        paratime_solver_set_chunks, paratime_solver_set_window, &
        paratime_solver_add_level, paratime_solver_set_relaxation, paratime_solver_set_cycle, &
        paratime_solver_set_pool, paratime_solver_set_criterion, &
        paratime_solver_set_max_iterations, paratime_solver_set_keep_states, &
        paratime_solver_set_error_estimate, paratime_solver_set_error_level, &
        paratime_solver_set_correction, paratime_solver_set_correction_rank, &
        paratime_solver_set_output, paratime_solver_set_monitor, paratime_solver_set_guess, &
        paratime_solver_cancel, paratime_solver_destroy, paratime_solve
    public :: solver_set_output, solver_set_monitor, solver_set_guess

    abstract interface
        integer(c_int) function create_from_pair(out, fine, coarse) bind(C)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: fine, coarse
        end function
    end interface
    procedure(create_from_pair), bind(C, name='paratime_solver_create') :: c_create
    procedure(create_from_pair), bind(C, name='paratime_solver_create_pfasst') :: c_create_pfasst

contains

    integer function create_with(caller, c_call, out, fine, coarse) result(status)
        character(*), intent(in) :: caller
        procedure(create_from_pair) :: c_call
        type(paratime_solver), intent(out) :: out
        type(paratime_propagator), intent(in) :: fine, coarse
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding(caller, self, dim_of(fine))
        if (status /= PARATIME_OK) return
        call keep(self, kept_fine, fine)
        call keep(self, kept_coarse, coarse)
        status = c_call(made, raw(fine), raw(coarse))
        call adopt(out, made, self)
    end function

    integer function paratime_solver_create(out, fine, coarse) result(status)
        type(paratime_solver), intent(out) :: out
        type(paratime_propagator), intent(in) :: fine, coarse
        status = create_with('paratime_solver_create', c_create, out, fine, coarse)
    end function

    integer function paratime_solver_create_pfasst(out, fine, coarse) result(status)
        type(paratime_solver), intent(out) :: out
        type(paratime_propagator), intent(in) :: fine, coarse
        status = create_with('paratime_solver_create_pfasst', c_create_pfasst, out, fine, coarse)
    end function

    integer function paratime_solver_create_auto(out, fine) result(status)
        type(paratime_solver), intent(out) :: out
        type(paratime_propagator), intent(in) :: fine
        interface
            integer(c_int) function c_call(out, fine) bind(C, name='paratime_solver_create_auto')
                import
                type(c_ptr), intent(out) :: out
                type(c_ptr), value :: fine
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_solver_create_auto', self, dim_of(fine))
        if (status /= PARATIME_OK) return
        call keep(self, kept_fine, fine)
        status = c_call(made, raw(fine))
        call adopt(out, made, self)
    end function

    integer function paratime_solver_set_chunks(solver, chunks) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: chunks
        procedure(set_size), bind(C, name='paratime_solver_set_chunks') :: c_call
        character(*), parameter :: caller = 'paratime_solver_set_chunks'
        status = PARATIME_OK
        if (chunks /= PARATIME_AUTO) status = check_count(caller, 'chunks', chunks)
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), to_size(chunks))
    end function

    integer function paratime_solver_set_window(solver, chunks) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: chunks
        procedure(set_size), bind(C, name='paratime_solver_set_window') :: c_call
        character(*), parameter :: caller = 'paratime_solver_set_window'
        status = PARATIME_OK
        if (chunks /= PARATIME_AUTO) status = check_count(caller, 'chunks', chunks)
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), to_size(chunks))
    end function

    integer function paratime_solver_add_level(solver, propagator, factor) result(status)
        type(paratime_solver), intent(in) :: solver
        type(paratime_propagator), intent(in) :: propagator
        integer, intent(in) :: factor
        interface
            integer(c_int) function c_call(solver, propagator, factor) &
                bind(C, name='paratime_solver_add_level')
                import
                type(c_ptr), value :: solver, propagator
                integer(c_size_t), value :: factor
            end function
        end interface
        character(*), parameter :: caller = 'paratime_solver_add_level'
        type(binding), pointer :: self, level
        status = check_count(caller, 'factor', factor)
        if (status == PARATIME_OK) status = new_binding(caller, level, 0)
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), raw(propagator), to_size(factor))
        if (status /= PARATIME_OK) then
            call release(c_loc(level))
            return
        end if
        self => binding_of(solver)
        call keep(level, kept_source, propagator)
        level%kept(kept_level) = self%kept(kept_level)
        self%kept(kept_level) = c_loc(level)
    end function

    integer function paratime_solver_set_relaxation(solver, relaxation) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: relaxation
        procedure(set_int), bind(C, name='paratime_solver_set_relaxation') :: c_call
        status = c_call(raw(solver), to_int(relaxation))
    end function

    integer function paratime_solver_set_cycle(solver, cycle) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: cycle
        procedure(set_int), bind(C, name='paratime_solver_set_cycle') :: c_call
        status = c_call(raw(solver), to_int(cycle))
    end function

    integer function paratime_solver_set_pool(solver, pool) result(status)
        type(paratime_solver), intent(in) :: solver
        type(paratime_pool), intent(in), optional :: pool
        procedure(set_pointer), bind(C, name='paratime_solver_set_pool') :: c_call
        status = c_call(raw(solver), raw(pool))
    end function

    integer function paratime_solver_set_criterion(solver, criterion) result(status)
        type(paratime_solver), intent(in) :: solver
        type(paratime_criterion), intent(in), optional :: criterion
        procedure(set_pointer), bind(C, name='paratime_solver_set_criterion') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(solver), raw(criterion))
        if (status /= PARATIME_OK) return
        self => binding_of(solver)
        call keep(self, kept_criterion, criterion)
    end function

    integer function paratime_solver_set_max_iterations(solver, iterations) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: iterations
        procedure(set_size), bind(C, name='paratime_solver_set_max_iterations') :: c_call
        character(*), parameter :: caller = 'paratime_solver_set_max_iterations'
        status = PARATIME_OK
        if (iterations /= PARATIME_AUTO) status = check_count(caller, 'iterations', iterations)
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), to_size(iterations))
    end function

    integer function paratime_solver_set_keep_states(solver, keep) result(status)
        type(paratime_solver), intent(in) :: solver
        logical, intent(in) :: keep
        procedure(set_bool), bind(C, name='paratime_solver_set_keep_states') :: c_call
        status = c_call(raw(solver), logical(keep, c_bool))
    end function

    integer function paratime_solver_set_error_estimate(solver, estimate) result(status)
        type(paratime_solver), intent(in) :: solver
        logical, intent(in) :: estimate
        procedure(set_bool), bind(C, name='paratime_solver_set_error_estimate') :: c_call
        status = c_call(raw(solver), logical(estimate, c_bool))
    end function

    integer function paratime_solver_set_error_level(solver, level) result(status)
        type(paratime_solver), intent(in) :: solver
        real(c_double), intent(in) :: level
        procedure(set_real), bind(C, name='paratime_solver_set_error_level') :: c_call
        status = c_call(raw(solver), level)
    end function

    integer function paratime_solver_set_correction(solver, correction) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: correction
        procedure(set_int), bind(C, name='paratime_solver_set_correction') :: c_call
        status = c_call(raw(solver), to_int(correction))
    end function

    integer function paratime_solver_set_correction_rank(solver, rank) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: rank
        procedure(set_size), bind(C, name='paratime_solver_set_correction_rank') :: c_call
        character(*), parameter :: caller = 'paratime_solver_set_correction_rank'
        status = PARATIME_OK
        if (rank /= PARATIME_AUTO) status = check_count(caller, 'rank', rank)
        if (status /= PARATIME_OK) return
        status = c_call(raw(solver), to_size(rank))
    end function

    integer function paratime_solver_set_output(solver, interval, fn, user) result(status)
        type(paratime_solver), intent(in) :: solver
        real(c_double), intent(in) :: interval
        procedure(paratime_output_fn), optional :: fn
        class(*), target, intent(inout), optional :: user
        status = solver_set_output(solver, interval, output_holder(fn), user)
    end function

    integer function solver_set_output(solver, interval, fn, user) result(status)
        type(paratime_solver), intent(in) :: solver
        real(c_double), intent(in) :: interval
        type(output_holder), intent(in) :: fn
        class(*), target, intent(inout), optional :: user
        interface
            integer(c_int) function c_call(solver, interval, fn, user) &
                bind(C, name='paratime_solver_set_output')
                import
                type(c_ptr), value :: solver, user
                real(c_double), value :: interval
                type(c_funptr), value :: fn
            end function
        end interface
        type(binding), pointer :: self
        status = c_call(raw(solver), interval, relay_if(fn%given, c_funloc(relay_output)), &
            binding_address(solver))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        self => binding_of(solver)
        self%output = fn
        call set_user(self%output_user, user)
    end function

    integer function paratime_solver_set_monitor(solver, fn, user) result(status)
        type(paratime_solver), intent(in) :: solver
        procedure(paratime_monitor_fn), optional :: fn
        class(*), target, intent(inout), optional :: user
        status = solver_set_monitor(solver, monitor_holder(fn), user)
    end function

    integer function solver_set_monitor(solver, fn, user) result(status)
        type(paratime_solver), intent(in) :: solver
        type(monitor_holder), intent(in) :: fn
        class(*), target, intent(inout), optional :: user
        procedure(set_callback), bind(C, name='paratime_solver_set_monitor') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(solver), relay_if(fn%given, c_funloc(relay_monitor)), &
            binding_address(solver))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        self => binding_of(solver)
        self%monitor = fn
        call set_user(self%monitor_user, user)
    end function

    integer function paratime_solver_set_guess(solver, fn, user) result(status)
        type(paratime_solver), intent(in) :: solver
        procedure(paratime_guess_fn), optional :: fn
        class(*), target, intent(inout), optional :: user
        status = solver_set_guess(solver, guess_holder(fn), user)
    end function

    integer function solver_set_guess(solver, fn, user) result(status)
        type(paratime_solver), intent(in) :: solver
        type(guess_holder), intent(in) :: fn
        class(*), target, intent(inout), optional :: user
        procedure(set_callback), bind(C, name='paratime_solver_set_guess') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(solver), relay_if(fn%given, c_funloc(relay_guess)), &
            binding_address(solver))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        self => binding_of(solver)
        self%guess = fn
        call set_user(self%guess_user, user)
    end function

    recursive subroutine paratime_solver_cancel(solver)
        type(paratime_solver), intent(in) :: solver
        procedure(act_on), bind(C, name='paratime_solver_cancel') :: c_call
        call c_call(raw(solver))
    end subroutine

    subroutine paratime_solver_destroy(solver)
        type(paratime_solver), intent(inout) :: solver
        procedure(act_on), bind(C, name='paratime_solver_destroy') :: c_call
        call c_call(raw(solver))
        call forget(solver)
    end subroutine

    recursive integer function paratime_solve(solver, t0, t1, u0, out) result(status)
        type(paratime_solver), intent(in) :: solver
        real(c_double), intent(in) :: t0, t1, u0(:)
        type(paratime_result), intent(out) :: out
        interface
            integer(c_int) function c_call(solver, t0, t1, u0, out) bind(C, name='paratime_solve')
                import
                type(c_ptr), value :: solver, u0
                real(c_double), value :: t0, t1
                type(c_ptr), intent(out) :: out
            end function
        end interface
        type(c_ptr) :: made
        if (size(u0) == dim_of(solver) .and. paratime_associated(solver)) then
            status = solve_from(u0)
        else
            ! C refuses this too, and tells any other ranks, which would otherwise wait for ever.
            status = c_call(raw(solver), t0, t1, c_null_ptr, made)
            if (paratime_associated(solver)) then
                status = check_size('paratime_solve', 'u0', u0, dim_of(solver))
            end if
        end if
        call set_handle(out, made)
    contains
        ! As in C, a solve holds on to its solver and criterion, which a callback may give up.
        recursive integer function solve_from(start) result(outcome)
            real(c_double), intent(in), target :: start(*)
            type(binding), pointer :: self
            type(c_ptr) :: criterion
            self => binding_of(solver)
            criterion = self%kept(kept_criterion)
            call retain(c_loc(self))
            call retain(criterion)
            outcome = c_call(raw(solver), t0, t1, c_loc(start), made)
            call release(criterion)
            call release(c_loc(self))
        end function
    end function
end module
