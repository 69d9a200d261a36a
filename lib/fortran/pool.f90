!> pool.h.
module paratime_impl_pool
    use paratime_impl_base
    implicit none
    private
    public :: paratime_pool_create, paratime_pool_create_with, paratime_pool_set_spinning, &
        paratime_pool_set_migration, paratime_pool_workers, paratime_pool_destroy

contains

    integer function paratime_pool_create(out, workers) result(status)
        type(paratime_pool), intent(out) :: out
        integer, intent(in) :: workers
        interface
            integer(c_int) function c_call(out, workers) bind(C, name='paratime_pool_create')
                import
                type(c_ptr), intent(out) :: out
                integer(c_size_t), value :: workers
            end function
        end interface
        type(c_ptr) :: made
        status = check_count('paratime_pool_create', 'workers', workers)
        if (status /= PARATIME_OK) return
        status = c_call(made, to_size(workers))
        call set_handle(out, made)
    end function

    !> CPUs count from 0, as the system numbers them.
    integer function paratime_pool_create_with(out, workers, stack_bytes, cpus) result(status)
        type(paratime_pool), intent(out) :: out
        integer, intent(in) :: workers
        integer, intent(in), optional :: stack_bytes, cpus(:)
        interface
            integer(c_int) function c_call(out, workers, stack_bytes, cpu_count, cpus) &
                bind(C, name='paratime_pool_create_with')
                import
                type(c_ptr), intent(out) :: out
                integer(c_size_t), value :: workers, stack_bytes, cpu_count
                integer(c_size_t), intent(in) :: cpus(*)
            end function
        end interface
        character(*), parameter :: caller = 'paratime_pool_create_with'
        integer(c_size_t), allocatable :: c_cpus(:)
        integer :: bytes, count
        type(c_ptr) :: made
        bytes = 0
        count = 0
        if (present(stack_bytes)) bytes = stack_bytes
        if (present(cpus)) count = size(cpus)
        allocate (c_cpus(count), stat=status)
        if (status /= 0) status = fail(PARATIME_ERR_MEMORY, caller, 'out of memory for the CPUs')
        if (status == PARATIME_OK) status = check_count(caller, 'workers', workers)
        if (status == PARATIME_OK) status = check_count(caller, 'stack_bytes', bytes)
        if (status == PARATIME_OK .and. count > 0) &
            status = check_count(caller, 'a CPU', minval(cpus))
        if (status /= PARATIME_OK) return
        if (count > 0) c_cpus(:) = cpus
        status = c_call(made, to_size(workers), to_size(bytes), to_size(count), c_cpus)
        call set_handle(out, made)
    end function

    integer function paratime_pool_set_spinning(pool, spinning) result(status)
        type(paratime_pool), intent(in) :: pool
        logical, intent(in) :: spinning
        procedure(set_bool), bind(C, name='paratime_pool_set_spinning') :: c_call
        status = c_call(raw(pool), logical(spinning, c_bool))
    end function

    integer function paratime_pool_set_migration(pool, migration) result(status)
        type(paratime_pool), intent(in) :: pool
        logical, intent(in) :: migration
        procedure(set_bool), bind(C, name='paratime_pool_set_migration') :: c_call
        status = c_call(raw(pool), logical(migration, c_bool))
    end function

    pure integer function paratime_pool_workers(pool) result(answer)
        type(paratime_pool), intent(in) :: pool
        procedure(size_of), bind(C, name='paratime_pool_workers') :: c_call
        answer = from_size(c_call(raw(pool)))
    end function

    subroutine paratime_pool_destroy(pool)
        type(paratime_pool), intent(inout) :: pool
        procedure(act_on), bind(C, name='paratime_pool_destroy') :: c_call
        call c_call(raw(pool))
        call forget(pool)
    end subroutine
end module
