/* Criteria as handles. What they decide is in rules.c. */
#include "criterion/criterion.h"

#include "base/memory.h"
#include "base/vector.h"

const paratime_criterion pt_default_criterion = {
    .rule = PT_RULE_JUMP, .atol = 1e-12, .rtol = 1e-10};

static paratime_status create(paratime_criterion **out, pt_rule rule, double atol, double rtol,
                              double parameter)
{
    PT_NEW(*out, 1, "a criterion");
    (*out)->rule = rule;
    (*out)->atol = atol;
    (*out)->rtol = rtol;
    (*out)->parameter = parameter;
    return PARATIME_OK;
}

paratime_status paratime_criterion_create_jump(paratime_criterion **out, double atol, double rtol)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "atol", atol));
    PT_TRY(pt_check_tolerance(__func__, "rtol", rtol));
    return create(out, PT_RULE_JUMP, atol, rtol, 0);
}

paratime_status paratime_criterion_create_update(paratime_criterion **out, double atol, double rtol)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "atol", atol));
    PT_TRY(pt_check_tolerance(__func__, "rtol", rtol));
    return create(out, PT_RULE_UPDATE, atol, rtol, 0);
}

paratime_status paratime_criterion_create_proximity(paratime_criterion **out, double eps, double w)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    PT_REQUIRE(isfinite(w) && w >= 1, "w is %g; it must be finite and at least 1", w);
    return create(out, PT_RULE_PROXIMITY, eps, 0, w);
}

paratime_status paratime_criterion_create_lyapunov(paratime_criterion **out, double eps,
                                                   double lambda)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    PT_REQUIRE(isfinite(lambda), "lambda is %g; it must be finite", lambda);
    return create(out, PT_RULE_LYAPUNOV, eps, 0, lambda);
}

paratime_status paratime_criterion_create_local_lyapunov(paratime_criterion **out, double eps)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    return create(out, PT_RULE_LOCAL_LYAPUNOV, eps, 0, 0);
}

paratime_status paratime_criterion_create_lipschitz(paratime_criterion **out, double eps)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "eps", eps));
    return create(out, PT_RULE_LIPSCHITZ, eps, 0, 0);
}

paratime_status paratime_criterion_create_custom(paratime_criterion **out, double tolerance,
                                                 paratime_criterion_fn fn, void *user)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "tolerance", tolerance));
    PT_REQUIRE_POINTER(fn);
    PT_TRY(create(out, PT_RULE_CUSTOM, tolerance, 0, 0));
    (*out)->fn = fn;
    (*out)->user = user;
    return PARATIME_OK;
}

uint64_t pt_criterion_fingerprint(const paratime_criterion *criterion)
{
    const double numbers[] = {criterion->rule, criterion->atol, criterion->rtol,
                              criterion->parameter};
    return pt_hash(0, sizeof numbers / sizeof *numbers, numbers);
}

void paratime_criterion_destroy(paratime_criterion *criterion)
{
    if (criterion != NULL && pt_release(&criterion->refs)) {
        free(criterion->matrices);
        free(criterion);
    }
}
