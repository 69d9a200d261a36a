!> All of libparatime apart from MPI. The contracts are those of the C headers; docs/fortran.md says
!> how arguments differ. The modules named paratime_impl_* are no part of the API.
module paratime
    use paratime_impl_bounds
    use paratime_impl_callbacks
    use paratime_impl_constants
    use paratime_impl_criterion
    use paratime_impl_estimate
    use paratime_impl_iterate
    use paratime_impl_linear
    use paratime_impl_pool
    use paratime_impl_problem
    use paratime_impl_propagator
    use paratime_impl_report
    use paratime_impl_result
    use paratime_impl_sdc
    use paratime_impl_solver
    use paratime_impl_statistics
    use paratime_impl_status
    use paratime_impl_tableau
    use paratime_impl_handles, only: paratime_associated, paratime_criterion, paratime_iterate, &
        paratime_pool, paratime_problem, paratime_propagator, paratime_report, paratime_result, &
        paratime_solver, paratime_tableau
    implicit none
end module
