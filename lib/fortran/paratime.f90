!> All of libparatime apart from MPI. The contracts are those of the C headers; docs/fortran.md says
!> how arguments differ. The modules named paratime_impl_* are no part of the API.
module paratime
    use paratime_impl_callbacks
    use paratime_impl_constants
    use paratime_impl_overloads
    use paratime_impl_handles, only: paratime_associated, paratime_criterion, paratime_iterate, &
        paratime_pool, paratime_problem, paratime_propagator, paratime_report, paratime_result, &
        paratime_solver, paratime_tableau
    implicit none
end module
