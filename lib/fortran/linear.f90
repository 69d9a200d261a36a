!> linear.h.
module paratime_impl_linear
    use paratime_impl_base
    implicit none
    private
    public :: paratime_problem_set_sparse_jacobian, paratime_problem_set_matrix_free, &
        paratime_problem_set_preconditioner, paratime_problem_set_gmres, &
        paratime_problem_set_linear_solver
    public :: problem_set_sparse_jacobian, problem_set_matrix_free, problem_set_preconditioner, &
        problem_set_linear_solver

contains

    ! C checks the same, but its messages count from 0.
    integer function check_pattern(caller, dim, starts, columns) result(status)
        character(*), intent(in) :: caller
        integer, intent(in) :: dim, starts(:), columns(:)
        integer, allocatable :: last_row(:) ! in which each column was seen
        character(200) :: cause
        integer :: i, k
        allocate (last_row(dim), source=0, stat=status)
        if (status /= 0) then
            status = fail(PARATIME_ERR_MEMORY, caller, 'out of memory for the pattern')
            return
        end if
        cause = ''
        if (size(starts) /= dim + 1) then
            write (cause, '(*(g0))') 'starts has ', size(starts), ' elements; it must have ', dim + 1
        else if (starts(1) /= 1) then
            write (cause, '(*(g0))') 'row 1 starts at ', starts(1), '; starts(1) must be 1'
        end if
        do i = 1, dim
            if (cause /= '') exit
            if (starts(i + 1) < starts(i) .or. starts(i + 1) > size(columns) + 1) then
                write (cause, '(*(g0))') 'row ', i, ' runs from ', starts(i), ' to before ', &
                    starts(i + 1), '; starts must not decrease, and columns has ', size(columns), &
                    ' elements'
                exit
            end if
            do k = starts(i), starts(i + 1) - 1
                if (columns(k) < 1 .or. columns(k) > dim) then
                    write (cause, '(*(g0))') 'row ', i, ' has column ', columns(k), &
                        '; columns go from 1 to ', dim
                else if (last_row(columns(k)) == i) then
                    write (cause, '(*(g0))') 'row ', i, ' has column ', columns(k), &
                        ' twice; each entry must appear once'
                else
                    last_row(columns(k)) = i
                end if
            end do
        end do
        if (cause /= '') status = fail(PARATIME_ERR_ARGUMENT, caller, cause)
    end function

    !> Indices count from 1: row i has the entries `columns(starts(i):starts(i + 1) - 1)`, and `fn`
    !> writes entry k to `jacobian(k, 1)`.
    integer function paratime_problem_set_sparse_jacobian(problem, starts, columns, fn) &
        result(status)
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: starts(:), columns(:)
        procedure(paratime_jacobian_fn), optional :: fn
        status = problem_set_sparse_jacobian(problem, starts, columns, jacobian_holder(fn))
    end function

    integer function problem_set_sparse_jacobian(problem, starts, columns, fn) result(status)
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: starts(:), columns(:)
        type(jacobian_holder), intent(in) :: fn
        interface
            integer(c_int) function c_call(problem, starts, columns, fn) &
                bind(C, name='paratime_problem_set_sparse_jacobian')
                import
                type(c_ptr), value :: problem
                integer(c_size_t), intent(in) :: starts(*), columns(*)
                type(c_funptr), value :: fn
            end function
        end interface
        character(*), parameter :: caller = 'paratime_problem_set_sparse_jacobian'
        integer(c_size_t), allocatable :: c_starts(:), c_columns(:)
        type(binding), pointer :: self
        allocate (c_starts(size(starts)), c_columns(size(columns)), stat=status)
        if (status /= 0) then
            status = fail(PARATIME_ERR_MEMORY, caller, 'out of memory for the pattern')
        else if (dim_of(problem) > 0) then
            status = check_pattern(caller, dim_of(problem), starts, columns)
        end if
        if (status /= PARATIME_OK) return
        c_starts(:) = int(starts, c_size_t) - 1
        c_columns(:) = int(columns, c_size_t) - 1
        status = c_call(raw(problem), c_starts, c_columns, &
            relay_if(fn%given, c_funloc(relay_jacobian)))
        if (status /= PARATIME_OK .or. .not. fn%given) return
        self => binding_of(problem)
        self%jacobian = fn
        self%jacobian_shape = [starts(size(starts)) - 1, 1]
    end function

    integer function paratime_problem_set_matrix_free(problem, product) result(status)
        type(paratime_problem), intent(in) :: problem
        procedure(paratime_jacobian_product_fn), optional :: product
        status = problem_set_matrix_free(problem, jacobian_product_holder(product))
    end function

    integer function problem_set_matrix_free(problem, product) result(status)
        type(paratime_problem), intent(in) :: problem
        type(jacobian_product_holder), intent(in) :: product
        procedure(set_function), bind(C, name='paratime_problem_set_matrix_free') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(problem), relay_if(product%given, c_funloc(relay_product)))
        if (status /= PARATIME_OK .or. .not. product%given) return
        self => binding_of(problem)
        self%product = product
    end function

    integer function paratime_problem_set_preconditioner(problem, setup, solve) result(status)
        type(paratime_problem), intent(in) :: problem
        procedure(paratime_linear_setup_fn), optional :: setup
        procedure(paratime_linear_solve_fn), optional :: solve
        status = problem_set_preconditioner(problem, linear_setup_holder(setup), &
            linear_solve_holder(solve))
    end function

    integer function problem_set_preconditioner(problem, setup, solve) result(status)
        type(paratime_problem), intent(in) :: problem
        type(linear_setup_holder), intent(in) :: setup
        type(linear_solve_holder), intent(in) :: solve
        procedure(set_functions), bind(C, name='paratime_problem_set_preconditioner') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(problem), relay_if(setup%given, c_funloc(relay_preconditioner_setup)), &
            relay_if(solve%given, c_funloc(relay_preconditioner)))
        if (status /= PARATIME_OK .or. .not. solve%given) return
        self => binding_of(problem)
        self%preconditioner%solve = solve
        self%preconditioner%setup = setup
    end function

    integer function paratime_problem_set_linear_solver(problem, setup, solve) result(status)
        type(paratime_problem), intent(in) :: problem
        procedure(paratime_linear_setup_fn), optional :: setup
        procedure(paratime_linear_solve_fn), optional :: solve
        status = problem_set_linear_solver(problem, linear_setup_holder(setup), &
            linear_solve_holder(solve))
    end function

    integer function problem_set_linear_solver(problem, setup, solve) result(status)
        type(paratime_problem), intent(in) :: problem
        type(linear_setup_holder), intent(in) :: setup
        type(linear_solve_holder), intent(in) :: solve
        procedure(set_functions), bind(C, name='paratime_problem_set_linear_solver') :: c_call
        type(binding), pointer :: self
        status = c_call(raw(problem), relay_if(setup%given, c_funloc(relay_solver_setup)), &
            relay_if(solve%given, c_funloc(relay_solver)))
        if (status /= PARATIME_OK .or. .not. solve%given) return
        self => binding_of(problem)
        self%linear_solver%solve = solve
        self%linear_solver%setup = setup
    end function

    integer function paratime_problem_set_gmres(problem, restart, max_iterations, tolerance) &
        result(status)
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: restart, max_iterations
        real(c_double), intent(in) :: tolerance
        interface
            integer(c_int) function c_call(problem, restart, max_iterations, tolerance) &
                bind(C, name='paratime_problem_set_gmres')
                import
                type(c_ptr), value :: problem
                integer(c_size_t), value :: restart, max_iterations
                real(c_double), value :: tolerance
            end function
        end interface
        character(*), parameter :: caller = 'paratime_problem_set_gmres'
        status = check_count(caller, 'restart', restart)
        if (status == PARATIME_OK) status = check_count(caller, 'max_iterations', max_iterations)
        if (status /= PARATIME_OK) return
        status = c_call(raw(problem), to_size(restart), to_size(max_iterations), tolerance)
    end function

    ! The relays, as in relays.f90.

    recursive integer(c_int) function relay_product(t, u, v, product, address) bind(C, name='')
        real(c_double), value :: t
        real(c_double), intent(in) :: u(*), v(*)
        real(c_double), intent(out) :: product(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        relay_product = call_jacobian_product(self%product, t, u(:self%dim), v(:self%dim), &
            product(:self%dim), self%user)
    end function

    recursive integer(c_int) function relay_preconditioner_setup(t, u, gamma, address) &
        result(code) bind(C, name='')
        real(c_double), value :: t, gamma
        real(c_double), intent(in) :: u(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        code = call_linear_setup(self%preconditioner%setup, t, u(:self%dim), gamma, self%user)
    end function

    recursive integer(c_int) function relay_preconditioner(t, u, gamma, b, x, address) &
        result(code) bind(C, name='')
        real(c_double), value :: t, gamma
        real(c_double), intent(in) :: u(*), b(*)
        real(c_double), intent(out) :: x(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        code = call_linear_solve(self%preconditioner%solve, t, u(:self%dim), gamma, b(:self%dim), &
            x(:self%dim), self%user)
    end function

    recursive integer(c_int) function relay_solver_setup(t, u, gamma, address) &
        result(code) bind(C, name='')
        real(c_double), value :: t, gamma
        real(c_double), intent(in) :: u(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        code = call_linear_setup(self%linear_solver%setup, t, u(:self%dim), gamma, self%user)
    end function

    recursive integer(c_int) function relay_solver(t, u, gamma, b, x, address) &
        result(code) bind(C, name='')
        real(c_double), value :: t, gamma
        real(c_double), intent(in) :: u(*), b(*)
        real(c_double), intent(out) :: x(*)
        type(c_ptr), value :: address
        type(binding), pointer :: self
        call c_f_pointer(address, self)
        code = call_linear_solve(self%linear_solver%solve, t, u(:self%dim), gamma, b(:self%dim), &
            x(:self%dim), self%user)
    end function
end module
