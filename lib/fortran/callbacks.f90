!> The interfaces of the caller's procedures. They return what their C namesakes do.
!>
!> `user` is the variable that was given with the procedure, or a context in its place. If none was
!> given, it is of a type that `select type` cannot name.
module paratime_impl_callbacks
    use, intrinsic :: iso_c_binding, only: c_double
    use paratime_impl_handles, only: paratime_iterate
    implicit none
    private :: c_double, paratime_iterate

    abstract interface
        integer function paratime_rhs_fn(t, u, dudt, user)
            import
            real(c_double), intent(in) :: t, u(:)
            real(c_double), intent(out) :: dudt(:)
            class(*), intent(inout) :: user
        end function

        !> df_i/du_j goes to `jacobian(i, j)`, or for a band to `jacobian(upper + 1 + i - j, j)`.
        !> Sparse entry k goes to `jacobian(k, 1)`. The array comes zeroed.
        integer function paratime_jacobian_fn(t, u, jacobian, user)
            import
            real(c_double), intent(in) :: t, u(:)
            real(c_double), intent(inout) :: jacobian(:, :)
            class(*), intent(inout) :: user
        end function

        integer function paratime_jacobian_product_fn(t, u, v, product, user)
            import
            real(c_double), intent(in) :: t, u(:), v(:)
            real(c_double), intent(out) :: product(:)
            class(*), intent(inout) :: user
        end function

        integer function paratime_linear_setup_fn(t, u, gamma, user)
            import
            real(c_double), intent(in) :: t, u(:), gamma
            class(*), intent(inout) :: user
        end function

        integer function paratime_linear_solve_fn(t, u, gamma, b, x, user)
            import
            real(c_double), intent(in) :: t, u(:), gamma, b(:)
            real(c_double), intent(out) :: x(:)
            class(*), intent(inout) :: user
        end function

        !> Component i of lane j is `u(j, i)`, at time `t(j)`.
        integer function paratime_batch_rhs_fn(t, u, dudt, user)
            import
            real(c_double), intent(in) :: t(:), u(:, :)
            real(c_double), intent(out) :: dudt(:, :)
            class(*), intent(inout) :: user
        end function

        !> Allocates `context`, or fails by leaving it unallocated.
        subroutine paratime_context_create_fn(context, user)
            class(*), allocatable, intent(out) :: context
            class(*), intent(inout) :: user
        end subroutine

        !> Runs just before the library deallocates `context`.
        subroutine paratime_context_destroy_fn(context, user)
            class(*), intent(inout) :: context, user
        end subroutine

        integer function paratime_norm_fn(v, norm, user)
            import
            real(c_double), intent(in) :: v(:)
            real(c_double), intent(out) :: norm
            class(*), intent(inout) :: user
        end function

        integer function paratime_advance_fn(t0, t1, u, user)
            import
            real(c_double), intent(in) :: t0, t1
            real(c_double), intent(inout) :: u(:)
            class(*), intent(inout) :: user
        end function

        !> Component i of lane j is `u(j, i)`, and goes from `t0(j)` to `t1(j)`.
        integer function paratime_batch_advance_fn(t0, t1, u, user)
            import
            real(c_double), intent(in) :: t0(:), t1(:)
            real(c_double), intent(inout) :: u(:, :)
            class(*), intent(inout) :: user
        end function

        !> `to` comes zeroed.
        integer function paratime_transfer_fn(t, from, to, user)
            import
            real(c_double), intent(in) :: t, from(:)
            real(c_double), intent(inout) :: to(:)
            class(*), intent(inout) :: user
        end function

        !> `accepted` and `value` start as 0 and NaN.
        integer function paratime_criterion_fn(iterate, accepted, value, user)
            import
            type(paratime_iterate), intent(in) :: iterate
            integer, intent(inout) :: accepted
            real(c_double), intent(inout) :: value
            class(*), intent(inout) :: user
        end function

        integer function paratime_output_fn(t, u, user)
            import
            real(c_double), intent(in) :: t, u(:)
            class(*), intent(inout) :: user
        end function

        integer function paratime_monitor_fn(iteration, accepted_time, value, user)
            import
            integer, intent(in) :: iteration
            real(c_double), intent(in) :: accepted_time, value
            class(*), intent(inout) :: user
        end function

        integer function paratime_guess_fn(n, t, u, user)
            import
            integer, intent(in) :: n
            real(c_double), intent(in) :: t
            real(c_double), intent(out) :: u(:)
            class(*), intent(inout) :: user
        end function
    end interface
end module
