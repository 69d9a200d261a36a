!> propagator.h.
module paratime_impl_propagator
    use paratime_impl_base
    implicit none
    private
    public :: paratime_propagator_create_rk, paratime_propagator_set_newton_tolerances, &
        paratime_propagator_create_adaptive, paratime_propagator_set_max_steps, &
        paratime_propagator_set_longest_step, paratime_propagator_create_collocation, &
        paratime_propagator_create_fixed_collocation, paratime_propagator_set_pool, &
        paratime_propagator_create_reduced, paratime_propagator_create_custom, &
        paratime_propagator_set_batch_advance, &
        paratime_propagator_set_context, paratime_propagator_set_norm, &
        paratime_propagator_set_scales, paratime_propagator_set_cost, &
        paratime_propagator_set_kernel, paratime_propagator_kernel, paratime_propagator_dim, &
        paratime_propagator_check, paratime_propagate, paratime_propagator_destroy
    public :: propagator_create_reduced, propagator_create_custom, propagator_set_batch_advance, &
        propagator_set_norm

    interface
        pure type(c_ptr) function c_kernel(object) bind(C, name='paratime_propagator_kernel')
            import
            type(c_ptr), value :: object
        end function
    end interface

contains

    integer function paratime_propagator_create_rk(out, problem, tableau, step) result(status)
        type(paratime_propagator), intent(out) :: out
        type(paratime_problem), intent(in) :: problem
        type(paratime_tableau), intent(in) :: tableau
        real(c_double), intent(in) :: step
        interface
            integer(c_int) function c_call(out, problem, tableau, step) &
                bind(C, name='paratime_propagator_create_rk')
                import
                type(c_ptr), intent(out) :: out
                type(c_ptr), value :: problem, tableau
                real(c_double), value :: step
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_propagator_create_rk', self, dim_of(problem))
        if (status /= PARATIME_OK) return
        call keep(self, kept_source, problem)
        status = c_call(made, raw(problem), raw(tableau), step)
        call adopt(out, made, self)
    end function

    integer function paratime_propagator_set_newton_tolerances(propagator, atol, rtol) &
        result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: atol, rtol
        procedure(set_reals), bind(C, name='paratime_propagator_set_newton_tolerances') :: c_call
        status = c_call(raw(propagator), atol, rtol)
    end function

    integer function paratime_propagator_create_adaptive(out, problem, tableau, atol, rtol) &
        result(status)
        type(paratime_propagator), intent(out) :: out
        type(paratime_problem), intent(in) :: problem
        type(paratime_tableau), intent(in) :: tableau
        real(c_double), intent(in) :: atol, rtol
        interface
            integer(c_int) function c_call(out, problem, tableau, atol, rtol) &
                bind(C, name='paratime_propagator_create_adaptive')
                import
                type(c_ptr), intent(out) :: out
                type(c_ptr), value :: problem, tableau
                real(c_double), value :: atol, rtol
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_propagator_create_adaptive', self, dim_of(problem))
        if (status /= PARATIME_OK) return
        call keep(self, kept_source, problem)
        status = c_call(made, raw(problem), raw(tableau), atol, rtol)
        call adopt(out, made, self)
    end function

    integer function paratime_propagator_create_collocation(out, problem, atol, rtol) &
        result(status)
        type(paratime_propagator), intent(out) :: out
        type(paratime_problem), intent(in) :: problem
        real(c_double), intent(in) :: atol, rtol
        interface
            integer(c_int) function c_call(out, problem, atol, rtol) &
                bind(C, name='paratime_propagator_create_collocation')
                import
                type(c_ptr), intent(out) :: out
                type(c_ptr), value :: problem
                real(c_double), value :: atol, rtol
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_propagator_create_collocation', self, dim_of(problem))
        if (status /= PARATIME_OK) return
        call keep(self, kept_source, problem)
        status = c_call(made, raw(problem), atol, rtol)
        call adopt(out, made, self)
    end function

    integer function paratime_propagator_create_fixed_collocation(out, problem, step) &
        result(status)
        type(paratime_propagator), intent(out) :: out
        type(paratime_problem), intent(in) :: problem
        real(c_double), intent(in) :: step
        interface
            integer(c_int) function c_call(out, problem, step) &
                bind(C, name='paratime_propagator_create_fixed_collocation')
                import
                type(c_ptr), intent(out) :: out
                type(c_ptr), value :: problem
                real(c_double), value :: step
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_propagator_create_fixed_collocation', self, dim_of(problem))
        if (status /= PARATIME_OK) return
        call keep(self, kept_source, problem)
        status = c_call(made, raw(problem), step)
        call adopt(out, made, self)
    end function

    integer function paratime_propagator_set_pool(propagator, pool) result(status)
        type(paratime_propagator), intent(in) :: propagator
        type(paratime_pool), intent(in), optional :: pool
        procedure(set_pointer), bind(C, name='paratime_propagator_set_pool') :: c_call
        status = c_call(raw(propagator), raw(pool))
    end function

    integer function paratime_propagator_set_max_steps(propagator, steps) result(status)
        type(paratime_propagator), intent(in) :: propagator
        integer, intent(in) :: steps
        procedure(set_size), bind(C, name='paratime_propagator_set_max_steps') :: c_call
        character(*), parameter :: caller = 'paratime_propagator_set_max_steps'
        status = check_count(caller, 'steps', steps)
        if (status /= PARATIME_OK) return
        status = c_call(raw(propagator), to_size(steps))
    end function

    integer function paratime_propagator_set_longest_step(propagator, step) result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: step
        interface
            integer(c_int) function c_call(propagator, step) &
                bind(C, name='paratime_propagator_set_longest_step')
                import
                type(c_ptr), value :: propagator
                real(c_double), value :: step
            end function
        end interface
        status = c_call(raw(propagator), step)
    end function

    integer function paratime_propagator_create_reduced(out, dim, inner, restriction, &
        interpolation, user) result(status)
        type(paratime_propagator), intent(out) :: out
        integer, intent(in) :: dim
        type(paratime_propagator), intent(in) :: inner
        procedure(paratime_transfer_fn) :: restriction, interpolation
        class(*), target, intent(inout), optional :: user
        status = propagator_create_reduced(out, dim, inner, transfer_holder(restriction), &
            transfer_holder(interpolation), user)
    end function

    integer function propagator_create_reduced(out, dim, inner, restriction, interpolation, user) &
        result(status)
        type(paratime_propagator), intent(out) :: out
        integer, intent(in) :: dim
        type(paratime_propagator), intent(in) :: inner
        type(transfer_holder), intent(in) :: restriction, interpolation
        class(*), target, intent(inout), optional :: user
        interface
            integer(c_int) function c_call(out, dim, inner, restriction, interpolation, &
                user) bind(C, name='paratime_propagator_create_reduced')
                import
                type(c_ptr), intent(out) :: out
                integer(c_size_t), value :: dim
                type(c_ptr), value :: inner, user
                type(c_funptr), value :: restriction, interpolation
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_propagator_create_reduced', self, dim, user)
        if (status /= PARATIME_OK) return
        call keep(self, kept_source, inner)
        self%inner_dim = dim_of(inner)
        self%restriction = restriction
        self%interpolation = interpolation
        status = c_call(made, to_size(dim), raw(inner), c_funloc(relay_restriction), &
            c_funloc(relay_interpolation), c_loc(self))
        call adopt(out, made, self)
    end function

    integer function paratime_propagator_create_custom(out, dim, advance, user) result(status)
        type(paratime_propagator), intent(out) :: out
        integer, intent(in) :: dim
        procedure(paratime_advance_fn) :: advance
        class(*), target, intent(inout), optional :: user
        status = propagator_create_custom(out, dim, advance_holder(advance), user)
    end function

    integer function propagator_create_custom(out, dim, advance, user) result(status)
        type(paratime_propagator), intent(out) :: out
        integer, intent(in) :: dim
        type(advance_holder), intent(in) :: advance
        class(*), target, intent(inout), optional :: user
        procedure(create_from_callback), bind(C, name='paratime_propagator_create_custom') :: c_call
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_propagator_create_custom', self, dim, user)
        if (status /= PARATIME_OK) return
        self%advance = advance
        status = c_call(made, to_size(dim), c_funloc(relay_advance), c_loc(self))
        call adopt(out, made, self)
    end function

    integer function paratime_propagator_set_batch_advance(propagator, fn) result(status)
        type(paratime_propagator), intent(in) :: propagator
        procedure(paratime_batch_advance_fn), optional :: fn
        status = propagator_set_batch_advance(propagator, batch_advance_holder(fn))
    end function

    integer function propagator_set_batch_advance(propagator, fn) result(status)
        type(paratime_propagator), intent(in) :: propagator
        type(batch_advance_holder), intent(in) :: fn
        procedure(set_function), bind(C, name='paratime_propagator_set_batch_advance') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(propagator), relay_if(fn%given, c_funloc(relay_batch_advance)))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        self => binding_of(propagator)
        self%batch_advance = fn
    end function

    integer function paratime_propagator_set_context(propagator, create, destroy) result(status)
        type(paratime_propagator), intent(in) :: propagator
        procedure(paratime_context_create_fn), optional :: create
        procedure(paratime_context_destroy_fn), optional :: destroy
        procedure(set_functions), bind(C, name='paratime_propagator_set_context') :: c_call
        status = set_context(c_call, propagator, create, destroy)
    end function

    integer function paratime_propagator_set_norm(propagator, fn, user) result(status)
        type(paratime_propagator), intent(in) :: propagator
        procedure(paratime_norm_fn), optional :: fn
        class(*), target, intent(inout), optional :: user
        status = propagator_set_norm(propagator, norm_holder(fn), user)
    end function

    integer function propagator_set_norm(propagator, fn, user) result(status)
        type(paratime_propagator), intent(in) :: propagator
        type(norm_holder), intent(in) :: fn
        class(*), target, intent(inout), optional :: user
        procedure(set_callback), bind(C, name='paratime_propagator_set_norm') :: c_call
        status = set_norm(c_call, propagator, fn, user)
    end function

    integer function paratime_propagator_set_scales(propagator, scales) result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in), optional :: scales(:)
        procedure(set_pointer), bind(C, name='paratime_propagator_set_scales') :: c_call
        status = set_scales('paratime_propagator_set_scales', c_call, propagator, scales)
    end function

    integer function paratime_propagator_set_cost(propagator, step, cost) result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: step, cost
        procedure(set_reals), bind(C, name='paratime_propagator_set_cost') :: c_call
        status = c_call(raw(propagator), step, cost)
    end function

    integer function paratime_propagator_set_kernel(propagator, name) result(status)
        type(paratime_propagator), intent(in) :: propagator
        character(*), intent(in), optional :: name
        interface
            integer(c_int) function c_call(propagator, name) &
                bind(C, name='paratime_propagator_set_kernel')
                import
                type(c_ptr), value :: propagator, name
            end function
        end interface
        if (present(name)) then
            status = set_named(to_string(name))
        else
            status = c_call(raw(propagator), c_null_ptr)
        end if
    contains
        integer function set_named(string)
            character(kind=c_char), intent(in), target :: string(*)
            set_named = c_call(raw(propagator), c_loc(string))
        end function
    end function

    pure integer function kernel_length(propagator)
        type(paratime_propagator), intent(in) :: propagator
        kernel_length = string_length(c_kernel(raw(propagator)))
    end function

    pure function paratime_propagator_kernel(propagator) result(text)
        type(paratime_propagator), intent(in) :: propagator
        character(kernel_length(propagator)) :: text
        call copy_string(c_kernel(raw(propagator)), text)
    end function

    pure integer function paratime_propagator_dim(propagator) result(answer)
        type(paratime_propagator), intent(in) :: propagator
        procedure(size_of), bind(C, name='paratime_propagator_dim') :: c_call
        answer = from_size(c_call(raw(propagator)))
    end function

    !> Its message counts components and lanes from 0.
    recursive integer function paratime_propagator_check(propagator, t0, t1, u, pool) result(status)
        type(paratime_propagator), intent(in) :: propagator
        type(paratime_pool), intent(in), optional :: pool
        real(c_double), intent(in) :: t0, t1, u(:)
        interface
            integer(c_int) function c_call(propagator, pool, t0, t1, u) &
                bind(C, name='paratime_propagator_check')
                import
                type(c_ptr), value :: propagator, pool
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u(*)
            end function
        end interface
        status = check_size('paratime_propagator_check', 'u', u, dim_of(propagator))
        if (status == PARATIME_OK) status = c_call(raw(propagator), raw(pool), t0, t1, u)
    end function

    recursive integer function paratime_propagate(propagator, t0, t1, u) result(status)
        type(paratime_propagator), intent(in) :: propagator
        real(c_double), intent(in) :: t0, t1
        real(c_double), intent(inout) :: u(:)
        interface
            integer(c_int) function c_call(propagator, t0, t1, u) bind(C, name='paratime_propagate')
                import
                type(c_ptr), value :: propagator
                real(c_double), value :: t0, t1
                real(c_double), intent(inout) :: u(*)
            end function
        end interface
        status = check_size('paratime_propagate', 'u', u, dim_of(propagator))
        if (status == PARATIME_OK) status = c_call(raw(propagator), t0, t1, u)
    end function

    subroutine paratime_propagator_destroy(propagator)
        type(paratime_propagator), intent(inout) :: propagator
        procedure(act_on), bind(C, name='paratime_propagator_destroy') :: c_call
        call c_call(raw(propagator))
        call forget(propagator)
    end subroutine
end module
