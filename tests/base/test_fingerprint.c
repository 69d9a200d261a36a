#include "support/check.h"

#include "base/fingerprint.h"

static double last_of_too_many(size_t odd)
{
    pt_fingerprint fingerprint = {0};
    for (size_t i = 0; i < (size_t)2 * PT_FINGERPRINT_ENTRIES; i++) {
        pt_fingerprint_add_number(&fingerprint, PT_SAME_EVERYWHERE, i == odd, "setting %zu", i);
    }
    assert_int_equal(fingerprint.count, PT_FINGERPRINT_ENTRIES);
    assert_string_equal(fingerprint.entries[7].name, "setting 7");
    return fingerprint.entries[PT_FINGERPRINT_ENTRIES - 1].value;
}

TEST(entries_beyond_the_capacity_still_tell_settings_apart)
{
    const double usual = last_of_too_many(SIZE_MAX);
    assert_true(last_of_too_many(0) == usual);
    for (size_t odd = PT_FINGERPRINT_ENTRIES - 1; odd < (size_t)2 * PT_FINGERPRINT_ENTRIES; odd++) {
        assert_true(last_of_too_many(odd) != usual);
    }
}

TEST(every_bit_of_a_hash_counts)
{
    for (unsigned bit = 0; bit < 64; bit++) {
        pt_fingerprint fingerprint = {0};
        pt_fingerprint_add_hash(&fingerprint, PT_SAME_IN_TIME, UINT64_C(1) << bit, "a hash");
        assert_true(fingerprint.entries[0].value != 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entries_beyond_the_capacity_still_tell_settings_apart),
        cmocka_unit_test(every_bit_of_a_hash_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
