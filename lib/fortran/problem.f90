!> problem.h.
module paratime_impl_problem
    use paratime_impl_base
    implicit none
    private
    public :: paratime_problem_create, paratime_problem_set_jacobian, &
        paratime_problem_set_banded_jacobian, paratime_problem_set_jacobian_layout, &
        paratime_problem_set_batch_rhs, paratime_problem_set_autonomous, &
        paratime_problem_set_context, paratime_problem_set_norm, paratime_problem_set_scales, &
        paratime_problem_set_breakpoints, &
        paratime_problem_create_split, paratime_problem_set_constant_jacobian, &
        paratime_problem_check, paratime_problem_dim, paratime_problem_destroy
    public :: problem_create, problem_create_split, problem_set_jacobian, &
        problem_set_banded_jacobian, problem_set_batch_rhs, problem_set_norm

contains

    !> Unlike a problem made in C, it starts with the layout PARATIME_COLUMN_MAJOR.
    integer function paratime_problem_create(out, dim, rhs, user) result(status)
        type(paratime_problem), intent(out) :: out
        integer, intent(in) :: dim
        procedure(paratime_rhs_fn) :: rhs
        class(*), target, intent(inout), optional :: user
        status = problem_create(out, dim, rhs_holder(rhs), user)
    end function

    integer function problem_create(out, dim, rhs, user) result(status)
        type(paratime_problem), intent(out) :: out
        integer, intent(in) :: dim
        type(rhs_holder), intent(in) :: rhs
        class(*), target, intent(inout), optional :: user
        procedure(create_from_callback), bind(C, name='paratime_problem_create') :: c_call
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_problem_create', self, dim, user)
        if (status /= PARATIME_OK) return
        self%rhs = rhs
        status = c_call(made, to_size(dim), c_funloc(relay_rhs), c_loc(self))
        call adopt(out, made, self)
        if (status /= PARATIME_OK) return
        status = paratime_problem_set_jacobian_layout(out, int(PARATIME_COLUMN_MAJOR))
    end function

    integer function paratime_problem_create_split(out, dim, stiff, nonstiff, user) result(status)
        type(paratime_problem), intent(out) :: out
        integer, intent(in) :: dim
        procedure(paratime_rhs_fn) :: stiff, nonstiff
        class(*), target, intent(inout), optional :: user
        status = problem_create_split(out, dim, rhs_holder(stiff), rhs_holder(nonstiff), user)
    end function

    integer function problem_create_split(out, dim, stiff, nonstiff, user) result(status)
        type(paratime_problem), intent(out) :: out
        integer, intent(in) :: dim
        type(rhs_holder), intent(in) :: stiff, nonstiff
        class(*), target, intent(inout), optional :: user
        interface
            integer(c_int) function c_call(out, dim, stiff, nonstiff, user) &
                bind(C, name='paratime_problem_create_split')
                import
                type(c_ptr), intent(out) :: out
                integer(c_size_t), value :: dim
                type(c_funptr), value :: stiff, nonstiff
                type(c_ptr), value :: user
            end function
        end interface
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = new_binding('paratime_problem_create_split', self, dim, user)
        if (status /= PARATIME_OK) return
        self%rhs = stiff
        self%nonstiff = nonstiff
        status = c_call(made, to_size(dim), c_funloc(relay_rhs), c_funloc(relay_nonstiff), &
            c_loc(self))
        call adopt(out, made, self)
        if (status /= PARATIME_OK) return
        status = paratime_problem_set_jacobian_layout(out, int(PARATIME_COLUMN_MAJOR))
    end function

    subroutine bind_jacobian(problem, rows, fn)
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: rows
        type(jacobian_holder), intent(in) :: fn
        type(binding), pointer :: self
        self => binding_of(problem)
        self%jacobian = fn
        self%jacobian_shape = [rows, self%dim]
    end subroutine

    integer function paratime_problem_set_jacobian(problem, fn) result(status)
        type(paratime_problem), intent(in) :: problem
        procedure(paratime_jacobian_fn), optional :: fn
        status = problem_set_jacobian(problem, jacobian_holder(fn))
    end function

    integer function problem_set_jacobian(problem, fn) result(status)
        type(paratime_problem), intent(in) :: problem
        type(jacobian_holder), intent(in) :: fn
        procedure(set_function), bind(C, name='paratime_problem_set_jacobian') :: c_call
        status = c_call(raw(problem), relay_if(fn%given, c_funloc(relay_jacobian)))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        call bind_jacobian(problem, dim_of(problem), fn)
    end function

    integer function paratime_problem_set_banded_jacobian(problem, lower, upper, fn) result(status)
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: lower, upper
        procedure(paratime_jacobian_fn), optional :: fn
        status = problem_set_banded_jacobian(problem, lower, upper, jacobian_holder(fn))
    end function

    integer function problem_set_banded_jacobian(problem, lower, upper, fn) result(status)
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: lower, upper
        type(jacobian_holder), intent(in) :: fn
        interface
            integer(c_int) function c_call(problem, lower, upper, fn) &
                bind(C, name='paratime_problem_set_banded_jacobian')
                import
                type(c_ptr), value :: problem
                integer(c_size_t), value :: lower, upper
                type(c_funptr), value :: fn
            end function
        end interface
        character(*), parameter :: caller = 'paratime_problem_set_banded_jacobian'
        status = check_count(caller, 'lower', lower)
        if (status == PARATIME_OK) status = check_count(caller, 'upper', upper)
        if (status /= PARATIME_OK) return
        status = c_call(raw(problem), to_size(lower), to_size(upper), &
            relay_if(fn%given, c_funloc(relay_jacobian)))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        call bind_jacobian(problem, lower + upper + 1, fn)
    end function

    !> With PARATIME_ROW_MAJOR, df_i/du_j goes to `jacobian(j, i)`, or for a band to
    !> `jacobian(lower + 1 + j - i, i)`.
    integer function paratime_problem_set_jacobian_layout(problem, layout) result(status)
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: layout
        procedure(set_int), bind(C, name='paratime_problem_set_jacobian_layout') :: c_call
        status = c_call(raw(problem), to_int(layout))
    end function

    integer function paratime_problem_set_batch_rhs(problem, fn) result(status)
        type(paratime_problem), intent(in) :: problem
        procedure(paratime_batch_rhs_fn), optional :: fn
        status = problem_set_batch_rhs(problem, batch_rhs_holder(fn))
    end function

    integer function problem_set_batch_rhs(problem, fn) result(status)
        type(paratime_problem), intent(in) :: problem
        type(batch_rhs_holder), intent(in) :: fn
        procedure(set_function), bind(C, name='paratime_problem_set_batch_rhs') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(problem), relay_if(fn%given, c_funloc(relay_batch_rhs)))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        self => binding_of(problem)
        self%batch_rhs = fn
    end function

    integer function paratime_problem_set_autonomous(problem, autonomous) result(status)
        type(paratime_problem), intent(in) :: problem
        logical, intent(in) :: autonomous
        procedure(set_bool), bind(C, name='paratime_problem_set_autonomous') :: c_call
        status = c_call(raw(problem), logical(autonomous, c_bool))
    end function

    integer function paratime_problem_set_constant_jacobian(problem, constant) result(status)
        type(paratime_problem), intent(in) :: problem
        logical, intent(in) :: constant
        procedure(set_bool), bind(C, name='paratime_problem_set_constant_jacobian') :: c_call
        status = c_call(raw(problem), logical(constant, c_bool))
    end function

    integer function paratime_problem_set_context(problem, create, destroy) result(status)
        type(paratime_problem), intent(in) :: problem
        procedure(paratime_context_create_fn), optional :: create
        procedure(paratime_context_destroy_fn), optional :: destroy
        procedure(set_functions), bind(C, name='paratime_problem_set_context') :: c_call
        status = set_context(c_call, problem, create, destroy)
    end function

    integer function paratime_problem_set_norm(problem, fn, user) result(status)
        type(paratime_problem), intent(in) :: problem
        procedure(paratime_norm_fn), optional :: fn
        class(*), target, intent(inout), optional :: user
        status = problem_set_norm(problem, norm_holder(fn), user)
    end function

    integer function problem_set_norm(problem, fn, user) result(status)
        type(paratime_problem), intent(in) :: problem
        type(norm_holder), intent(in) :: fn
        class(*), target, intent(inout), optional :: user
        procedure(set_callback), bind(C, name='paratime_problem_set_norm') :: c_call
        status = set_norm(c_call, problem, fn, user)
    end function

    integer function paratime_problem_set_scales(problem, scales) result(status)
        type(paratime_problem), intent(in) :: problem
        real(c_double), intent(in), optional :: scales(:)
        procedure(set_pointer), bind(C, name='paratime_problem_set_scales') :: c_call
        status = set_scales('paratime_problem_set_scales', c_call, problem, scales)
    end function

    integer function paratime_problem_set_breakpoints(problem, times) result(status)
        type(paratime_problem), intent(in) :: problem
        real(c_double), intent(in) :: times(:)
        interface
            integer(c_int) function c_call(problem, count, times) &
                bind(C, name='paratime_problem_set_breakpoints')
                import
                type(c_ptr), value :: problem
                integer(c_size_t), value :: count
                real(c_double), intent(in) :: times(*)
            end function
        end interface
        status = c_call(raw(problem), size(times, kind=c_size_t), times)
    end function

    !> Its message counts rows and columns from 0.
    recursive integer function paratime_problem_check(problem, t0, t1, u) result(status)
        type(paratime_problem), intent(in) :: problem
        real(c_double), intent(in) :: t0, t1, u(:)
        interface
            integer(c_int) function c_call(problem, t0, t1, u) &
                bind(C, name='paratime_problem_check')
                import
                type(c_ptr), value :: problem
                real(c_double), value :: t0, t1
                real(c_double), intent(in) :: u(*)
            end function
        end interface
        status = check_size('paratime_problem_check', 'u', u, dim_of(problem))
        if (status == PARATIME_OK) status = c_call(raw(problem), t0, t1, u)
    end function

    pure integer function paratime_problem_dim(problem) result(answer)
        type(paratime_problem), intent(in) :: problem
        procedure(size_of), bind(C, name='paratime_problem_dim') :: c_call
        answer = from_size(c_call(raw(problem)))
    end function

    subroutine paratime_problem_destroy(problem)
        type(paratime_problem), intent(inout) :: problem
        procedure(act_on), bind(C, name='paratime_problem_destroy') :: c_call
        call c_call(raw(problem))
        call forget(problem)
    end subroutine
end module
