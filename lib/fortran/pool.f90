!> pool.h.
module paratime_impl_pool
    use paratime_impl_base
    implicit none
    private
    public :: paratime_pool_create, paratime_pool_workers, paratime_pool_destroy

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
