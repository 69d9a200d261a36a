#include "support/check.h"

#include "propagator/tableau.h"

static const double heun_a[] = {0, 0, 1, 0};
static const double heun_b[] = {0.5, 0.5};
static const double heun_c[] = {0, 1};

TEST(builtins_are_found_in_any_letter_case)
{
    const char *names[] = {"euler",
                           "heun",
                           "midpoint",
                           "ssprk3",
                           "rk4",
                           "dopri5",
                           "tsit5",
                           "gauss4",
                           "backward-euler",
                           "radau5",
                           "trapezoidal",
                           "sdirk2",
                           "implicit-midpoint",
                           "dop853",
                           "esdirk4",
                           "imex-euler",
                           "ars222",
                           "ark4"};
    for (size_t i = 0; i < COUNT(names); i++) {
        assert_string_equal(paratime_tableau_name(paratime_tableau_find(names[i])), names[i]);
        assert_non_null(paratime_tableau_builtin(i));
    }
    assert_null(paratime_tableau_builtin(COUNT(names)));
    assert_ptr_equal(paratime_tableau_find("Backward-EULER"),
                     paratime_tableau_find("backward-euler"));
    assert_null(paratime_tableau_find("rk"));
    assert_null(paratime_tableau_find("rk45"));
    assert_null(paratime_tableau_find(""));
    assert_null(paratime_tableau_find(NULL));
}

TEST(order_conditions_give_the_published_order_of_each_builtin)
{
    const paratime_tableau *builtin = NULL;
    for (size_t i = 0; (builtin = paratime_tableau_builtin(i)) != NULL; i++) {
        const size_t stages = paratime_tableau_stages(builtin);
        const double *a = paratime_tableau_a(builtin);
        const double *b = paratime_tableau_b(builtin);
        const double *c = paratime_tableau_c(builtin);
        const double *embedded = paratime_tableau_b_embedded(builtin);
        paratime_tableau *copy = NULL;
        assert_ok(embedded != NULL
                      ? paratime_tableau_create_embedded(&copy, stages, a, b, c, embedded)
                      : paratime_tableau_create(&copy, stages, a, b, c));
        assert_int_equal(paratime_tableau_order(copy), paratime_tableau_order(builtin));
        assert_int_equal(paratime_tableau_embedded_order(copy),
                         paratime_tableau_embedded_order(builtin));
        assert_int_equal(paratime_tableau_is_explicit(copy),
                         i < 7 || builtin == paratime_tableau_find("dop853"));
        paratime_tableau_destroy(copy);
    }
}

TEST(three_stage_gauss_has_order_six)
{
    const double r = sqrt(15);
    const double a[] = {5.0 / 36,          2.0 / 9 - r / 15, 5.0 / 36 - r / 30,
                        5.0 / 36 + r / 24, 2.0 / 9,          5.0 / 36 - r / 24,
                        5.0 / 36 + r / 30, 2.0 / 9 + r / 15, 5.0 / 36};
    const double b[] = {5.0 / 18, 4.0 / 9, 5.0 / 18};
    const double c[] = {0.5 - r / 10, 0.5, 0.5 + r / 10};
    paratime_tableau *gauss = NULL;
    assert_ok(paratime_tableau_create(&gauss, 3, a, b, c));
    assert_int_equal(paratime_tableau_order(gauss), 6);
    paratime_tableau_destroy(gauss);
}

TEST(coefficients_are_copied)
{
    double b[] = {0.5, 0.5};
    paratime_tableau *tableau = NULL;
    assert_ok(paratime_tableau_create(&tableau, 2, heun_a, b, heun_c));
    b[0] = 7;
    assert_same_bits(paratime_tableau_a(tableau), heun_a, 4);
    assert_same_bits(paratime_tableau_b(tableau), heun_b, 2);
    assert_same_bits(paratime_tableau_c(tableau), heun_c, 2);
    assert_string_equal(paratime_tableau_name(tableau), "custom");
    paratime_tableau_destroy(tableau);
}

TEST(destroying_a_builtin_leaves_it_alone)
{
    paratime_tableau_destroy((paratime_tableau *)paratime_tableau_find("rk4"));
    paratime_tableau_destroy(NULL);
    assert_int_equal(paratime_tableau_stages(paratime_tableau_find("rk4")), 4);
}

TEST(bad_coefficients_are_named)
{
    paratime_tableau *t = (paratime_tableau *)paratime_tableau_find("rk4");
    assert_refused(paratime_tableau_create(&t, 0, heun_a, heun_b, heun_c), "stages is 0");
    assert_null(t);
    assert_refused(paratime_tableau_create(&t, SIZE_MAX / 2, heun_a, heun_b, heun_c), "stages");
    assert_refused(paratime_tableau_create(NULL, 2, heun_a, heun_b, heun_c), "out is NULL");
    assert_refused(paratime_tableau_create(&t, 2, NULL, heun_b, heun_c), "a is NULL");
    assert_refused(paratime_tableau_create(&t, 2, heun_a, heun_b, NULL), "c is NULL");
    assert_refused(paratime_tableau_create(&t, 2, (double[]){0, 0, NAN, 0}, heun_b, heun_c),
                   "a[2]");
    assert_refused(paratime_tableau_create(&t, 2, heun_a, (double[]){0.5, 0.500001}, heun_c),
                   "must sum to 1");
    assert_refused(paratime_tableau_create(&t, 2, heun_a, heun_b, (double[]){0, 0.9}), "row 1");
    assert_refused(paratime_tableau_create_embedded(&t, 2, heun_a, heun_b, heun_c, heun_b),
                   "must differ");
    assert_refused(paratime_tableau_create_embedded(&t, 2, heun_a, heun_b, heun_c, NULL),
                   "b_embedded is NULL");
}

TEST(accessors_answer_null)
{
    assert_null(paratime_tableau_name(NULL));
    assert_null(paratime_tableau_a(NULL));
    assert_int_equal(paratime_tableau_order(NULL), 0);
    assert_false(paratime_tableau_is_explicit(NULL));
}

TEST(the_third_weights_of_dop853_have_order_three)
{
    const paratime_tableau *dop853 = paratime_tableau_find("dop853");
    paratime_tableau *low = NULL;
    assert_ok(paratime_tableau_create(&low, 12, dop853->a, dop853->b_low_order, dop853->c));
    assert_int_equal(paratime_tableau_order(low), 3);
    assert_int_equal(paratime_tableau_order(dop853), 8);
    paratime_tableau_destroy(low);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(builtins_are_found_in_any_letter_case),
        cmocka_unit_test(order_conditions_give_the_published_order_of_each_builtin),
        cmocka_unit_test(three_stage_gauss_has_order_six),
        cmocka_unit_test(coefficients_are_copied),
        cmocka_unit_test(destroying_a_builtin_leaves_it_alone),
        cmocka_unit_test(bad_coefficients_are_named),
        cmocka_unit_test(accessors_answer_null),
        cmocka_unit_test(the_third_weights_of_dop853_have_order_three),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
