!> mpi.h, and with it all of the module paratime. A communicator is an integer handle: with the
!> module mpi_f08, pass `comm%mpi_val`.
module paratime_mpi
    use, intrinsic :: iso_c_binding, only: c_int, c_ptr
    use paratime
    use paratime_impl_handles, only: raw
    implicit none
    private :: c_int, c_ptr, raw

    interface paratime_solver_set_communicator
        module procedure paratime_solver_set_communicator_f
    end interface

    interface paratime_solver_set_space_time_communicators
        module procedure paratime_solver_set_space_time_communicators_f
    end interface

contains

    integer function paratime_solver_set_communicator_f(solver, comm) result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: comm
        interface
            integer(c_int) function c_call(solver, comm) &
                bind(C, name='paratime_solver_set_communicator_f')
                import
                type(c_ptr), value :: solver
                integer(c_int), value :: comm
            end function
        end interface
        status = c_call(raw(solver), comm)
    end function

    integer function paratime_solver_set_space_time_communicators_f(solver, space, time) &
        result(status)
        type(paratime_solver), intent(in) :: solver
        integer, intent(in) :: space, time
        interface
            integer(c_int) function c_call(solver, space, time) &
                bind(C, name='paratime_solver_set_space_time_communicators_f')
                import
                type(c_ptr), value :: solver
                integer(c_int), value :: space, time
            end function
        end interface
        status = c_call(raw(solver), space, time)
    end function
end module
