!> sdc.h.
module paratime_impl_sdc
    use paratime_impl_base
    implicit none
    private
    public :: paratime_propagator_create_sdc, paratime_propagator_set_sdc_nodes, &
        paratime_propagator_set_sdc_preconditioner, paratime_propagator_set_sdc_sweeps

    abstract interface
        integer(c_int) function set_name(object, name) bind(C)
            import
            type(c_ptr), value :: object
            character(kind=c_char), intent(in) :: name(*)
        end function
    end interface

contains

    integer function paratime_propagator_create_sdc(out, problem, nodes, step, tolerance) &
        result(status)
        type(paratime_propagator), intent(out) :: out
        type(paratime_problem), intent(in) :: problem
        integer, intent(in) :: nodes
        real(c_double), intent(in) :: step, tolerance
        interface
            integer(c_int) function c_call(out, problem, nodes, step, tolerance) &
                bind(C, name='paratime_propagator_create_sdc')
                import
                type(c_ptr), intent(out) :: out
                type(c_ptr), value :: problem
                integer(c_size_t), value :: nodes
                real(c_double), value :: step, tolerance
            end function
        end interface
        character(*), parameter :: caller = 'paratime_propagator_create_sdc'
        type(binding), pointer :: self
        type(c_ptr) :: made
        status = check_count(caller, 'nodes', nodes)
        if (status == PARATIME_OK) status = new_binding(caller, self, dim_of(problem))
        if (status /= PARATIME_OK) return
        call keep(self, kept_source, problem)
        status = c_call(made, raw(problem), to_size(nodes), step, tolerance)
        call adopt(out, made, self)
    end function

    integer function paratime_propagator_set_sdc_nodes(propagator, family) result(status)
        type(paratime_propagator), intent(in) :: propagator
        character(*), intent(in) :: family
        procedure(set_name), bind(C, name='paratime_propagator_set_sdc_nodes') :: c_call
        status = c_call(raw(propagator), to_string(family))
    end function

    integer function paratime_propagator_set_sdc_preconditioner(propagator, name) result(status)
        type(paratime_propagator), intent(in) :: propagator
        character(*), intent(in) :: name
        procedure(set_name), bind(C, name='paratime_propagator_set_sdc_preconditioner') :: c_call
        status = c_call(raw(propagator), to_string(name))
    end function

    integer function paratime_propagator_set_sdc_sweeps(propagator, sweeps) result(status)
        type(paratime_propagator), intent(in) :: propagator
        integer, intent(in) :: sweeps
        procedure(set_size), bind(C, name='paratime_propagator_set_sdc_sweeps') :: c_call
        character(*), parameter :: caller = 'paratime_propagator_set_sdc_sweeps'
        status = PARATIME_OK
        if (sweeps /= PARATIME_AUTO) status = check_count(caller, 'sweeps', sweeps)
        if (status /= PARATIME_OK) return
        status = c_call(raw(propagator), to_size(sweeps))
    end function
end module
