!> bounds.h.
module paratime_impl_bounds
    use paratime_impl_base
    implicit none
    private
    public :: paratime_transport_factor, paratime_beta_bound, paratime_log_beta_bound, &
        paratime_weighted_beta_bound, paratime_mismatch_bound, paratime_mismatch_constants, &
        paratime_mismatch_step_limit, paratime_mismatch_applies, paratime_outer_radius, &
        paratime_iterations_needed, paratime_observed_order, paratime_proximity, &
        paratime_weighted_norm, paratime_equivalence_constants

contains

    integer function paratime_transport_factor(coarse_norm, chunks, factor) result(status)
        real(c_double), intent(in) :: coarse_norm
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: factor
        interface
            integer(c_int) function c_call(coarse_norm, chunks, factor) &
                bind(C, name='paratime_transport_factor')
                import
                real(c_double), value :: coarse_norm
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: factor
            end function
        end interface
        status = check_count('paratime_transport_factor', 'chunks', chunks)
        if (status /= PARATIME_OK) return
        status = c_call(coarse_norm, to_size(chunks), factor)
    end function

    integer function paratime_beta_bound(coarse_norm, mismatch, chunks, beta) result(status)
        real(c_double), intent(in) :: coarse_norm, mismatch
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: beta
        interface
            integer(c_int) function c_call(coarse_norm, mismatch, chunks, beta) &
                bind(C, name='paratime_beta_bound')
                import
                real(c_double), value :: coarse_norm, mismatch
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: beta
            end function
        end interface
        status = check_count('paratime_beta_bound', 'chunks', chunks)
        if (status /= PARATIME_OK) return
        status = c_call(coarse_norm, mismatch, to_size(chunks), beta)
    end function

    integer function paratime_log_beta_bound(coarse_norm, mismatch, chunks, log_beta) result(status)
        real(c_double), intent(in) :: coarse_norm, mismatch
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: log_beta
        interface
            integer(c_int) function c_call(coarse_norm, mismatch, chunks, log_beta) &
                bind(C, name='paratime_log_beta_bound')
                import
                real(c_double), value :: coarse_norm, mismatch
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: log_beta
            end function
        end interface
        status = check_count('paratime_log_beta_bound', 'chunks', chunks)
        if (status /= PARATIME_OK) return
        status = c_call(coarse_norm, mismatch, to_size(chunks), log_beta)
    end function

    integer function paratime_weighted_beta_bound(coarse_norm, mismatch, chunks, w, beta) &
        result(status)
        real(c_double), intent(in) :: coarse_norm, mismatch, w
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: beta
        interface
            integer(c_int) function c_call(coarse_norm, mismatch, chunks, w, beta) &
                bind(C, name='paratime_weighted_beta_bound')
                import
                real(c_double), value :: coarse_norm, mismatch, w
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: beta
            end function
        end interface
        status = check_count('paratime_weighted_beta_bound', 'chunks', chunks)
        if (status /= PARATIME_OK) return
        status = c_call(coarse_norm, mismatch, to_size(chunks), w, beta)
    end function

    integer function paratime_mismatch_bound(fine, coarse, h, xi, coarse_steps, mu, nu, &
        bound) result(status)
        type(paratime_tableau), intent(in) :: fine, coarse
        real(c_double), intent(in) :: h, xi, mu, nu
        integer, intent(in) :: coarse_steps
        real(c_double), intent(out) :: bound
        interface
            integer(c_int) function c_call(fine, coarse, h, xi, coarse_steps, mu, nu, &
                bound) bind(C, name='paratime_mismatch_bound')
                import
                type(c_ptr), value :: fine, coarse
                real(c_double), value :: h, xi, mu, nu
                integer(c_size_t), value :: coarse_steps
                real(c_double), intent(out) :: bound
            end function
        end interface
        status = check_count('paratime_mismatch_bound', 'coarse_steps', coarse_steps)
        if (status /= PARATIME_OK) return
        status = c_call(raw(fine), raw(coarse), h, xi, to_size(coarse_steps), mu, nu, bound)
    end function

    integer function paratime_mismatch_constants(fine, coarse, xi, coarse_steps, mu, nu, c1, c2, &
        c3) result(status)
        type(paratime_tableau), intent(in) :: fine, coarse
        real(c_double), intent(in) :: xi, mu, nu
        integer, intent(in) :: coarse_steps
        real(c_double), intent(out) :: c1, c2, c3
        interface
            integer(c_int) function c_call(fine, coarse, xi, coarse_steps, mu, nu, c1, c2, &
                c3) bind(C, name='paratime_mismatch_constants')
                import
                type(c_ptr), value :: fine, coarse
                real(c_double), value :: xi, mu, nu
                integer(c_size_t), value :: coarse_steps
                real(c_double), intent(out) :: c1, c2, c3
            end function
        end interface
        status = check_count('paratime_mismatch_constants', 'coarse_steps', coarse_steps)
        if (status /= PARATIME_OK) return
        status = c_call(raw(fine), raw(coarse), xi, to_size(coarse_steps), mu, nu, c1, c2, c3)
    end function

    integer function paratime_mismatch_step_limit(fine, coarse, xi, mu, limit) result(status)
        type(paratime_tableau), intent(in) :: fine, coarse
        real(c_double), intent(in) :: xi, mu
        real(c_double), intent(out) :: limit
        interface
            integer(c_int) function c_call(fine, coarse, xi, mu, limit) &
                bind(C, name='paratime_mismatch_step_limit')
                import
                type(c_ptr), value :: fine, coarse
                real(c_double), value :: xi, mu
                real(c_double), intent(out) :: limit
            end function
        end interface
        status = c_call(raw(fine), raw(coarse), xi, mu, limit)
    end function

    integer function paratime_mismatch_applies(fine, coarse, h, xi, coarse_steps, mu, &
        applies) result(status)
        type(paratime_tableau), intent(in) :: fine, coarse
        real(c_double), intent(in) :: h, xi, mu
        integer, intent(in) :: coarse_steps
        logical, intent(out) :: applies
        interface
            integer(c_int) function c_call(fine, coarse, h, xi, coarse_steps, mu, &
                applies) bind(C, name='paratime_mismatch_applies')
                import
                type(c_ptr), value :: fine, coarse
                real(c_double), value :: h, xi, mu
                integer(c_size_t), value :: coarse_steps
                logical(c_bool), intent(out) :: applies
            end function
        end interface
        logical(c_bool) :: answer
        status = check_count('paratime_mismatch_applies', 'coarse_steps', coarse_steps)
        if (status /= PARATIME_OK) return
        status = c_call(raw(fine), raw(coarse), h, xi, to_size(coarse_steps), mu, answer)
        if (status == PARATIME_OK) applies = logical(answer)
    end function

    integer function paratime_outer_radius(r, beta, iterations, q, radius) result(status)
        real(c_double), intent(in) :: r, beta, q
        integer, intent(in) :: iterations
        real(c_double), intent(out) :: radius
        interface
            integer(c_int) function c_call(r, beta, iterations, q, radius) &
                bind(C, name='paratime_outer_radius')
                import
                real(c_double), value :: r, beta, q
                integer(c_size_t), value :: iterations
                real(c_double), intent(out) :: radius
            end function
        end interface
        status = check_count('paratime_outer_radius', 'iterations', iterations)
        if (status /= PARATIME_OK) return
        status = c_call(r, beta, to_size(iterations), q, radius)
    end function

    integer function paratime_iterations_needed(radius, r, beta, q, iterations) result(status)
        real(c_double), intent(in) :: radius, r, beta, q
        integer, intent(out) :: iterations
        interface
            integer(c_int) function c_call(radius, r, beta, q, iterations) &
                bind(C, name='paratime_iterations_needed')
                import
                real(c_double), value :: radius, r, beta, q
                integer(c_size_t), intent(out) :: iterations
            end function
        end interface
        integer(c_size_t) :: answer
        status = c_call(radius, r, beta, q, answer)
        if (status == PARATIME_OK) iterations = from_size(answer)
    end function

    integer function paratime_observed_order(errors, q, beta) result(status)
        real(c_double), intent(in) :: errors(:)
        real(c_double), intent(out) :: q, beta
        interface
            integer(c_int) function c_call(errors, count, q, beta) &
                bind(C, name='paratime_observed_order')
                import
                real(c_double), intent(in) :: errors(*)
                integer(c_size_t), value :: count
                real(c_double), intent(out) :: q, beta
            end function
        end interface
        status = c_call(errors, size(errors, kind=c_size_t), q, beta)
    end function

    integer function paratime_proximity(jumps, w, psi) result(status)
        real(c_double), intent(in) :: jumps(:), w
        real(c_double), intent(out) :: psi
        interface
            integer(c_int) function c_call(jumps, chunks, w, psi) bind(C, name='paratime_proximity')
                import
                real(c_double), intent(in) :: jumps(*)
                integer(c_size_t), value :: chunks
                real(c_double), value :: w
                real(c_double), intent(out) :: psi
            end function
        end interface
        status = c_call(jumps, size(jumps, kind=c_size_t), w, psi)
    end function

    !> `states(:, n)` is U_n.
    integer function paratime_weighted_norm(states, w, p, norm) result(status)
        real(c_double), intent(in) :: states(:, :), w, p
        real(c_double), intent(out) :: norm
        interface
            integer(c_int) function c_call(states, chunks, dim, w, p, norm) &
                bind(C, name='paratime_weighted_norm')
                import
                real(c_double), intent(in) :: states(*)
                integer(c_size_t), value :: chunks, dim
                real(c_double), value :: w, p
                real(c_double), intent(out) :: norm
            end function
        end interface
        status = c_call(states, size(states, 2, c_size_t), size(states, 1, c_size_t), w, p, norm)
    end function

    integer function paratime_equivalence_constants(lipschitz, w, chunks, c, c_n, regime) &
        result(status)
        real(c_double), intent(in) :: lipschitz, w
        integer, intent(in) :: chunks
        real(c_double), intent(out) :: c, c_n
        integer, intent(out) :: regime
        interface
            integer(c_int) function c_call(lipschitz, w, chunks, c, c_n, regime) &
                bind(C, name='paratime_equivalence_constants')
                import
                real(c_double), value :: lipschitz, w
                integer(c_size_t), value :: chunks
                real(c_double), intent(out) :: c, c_n
                integer(c_int), intent(out) :: regime
            end function
        end interface
        integer(c_int) :: answer
        status = check_count('paratime_equivalence_constants', 'chunks', chunks)
        if (status /= PARATIME_OK) return
        status = c_call(lipschitz, w, to_size(chunks), c, c_n, answer)
        if (status == PARATIME_OK) regime = answer
    end function
end module
