! The two kinds of integer and logical that the module takes. Its own is the default of this build.
! The other is the default of a program that was built with -fdefault-integer-8 if the module was
! not, or the reverse.
module paratime_impl_kinds
    use, intrinsic :: iso_c_binding, only: c_int
    use, intrinsic :: iso_fortran_env, only: int32, int64
    implicit none
    private
    public :: to_own, to_other, to_int

    integer, parameter, public :: other_kind = merge(int32, int64, kind(0) == int64)

    ! Each conversion leaves a number that does not fit at the nearest that does.
    interface to_own
        module procedure own_integer, own_logical
    end interface

    interface to_int
        module procedure int_from_own, int_from_other
    end interface

contains

    elemental integer(int64) function clamp(n, largest)
        integer(int64), intent(in) :: n, largest
        clamp = max(-largest, min(n, largest))
    end function

    elemental integer function own_integer(n)
        integer(other_kind), intent(in) :: n
        own_integer = int(clamp(int(n, int64), int(huge(0), int64)))
    end function

    elemental logical function own_logical(flag)
        logical(other_kind), intent(in) :: flag
        own_logical = logical(flag)
    end function

    elemental integer(other_kind) function to_other(n)
        integer, intent(in) :: n
        to_other = int(clamp(int(n, int64), int(huge(0_other_kind), int64)), other_kind)
        if (n == huge(n)) to_other = huge(to_other) ! stands for a count that was too large
    end function

    elemental integer(c_int) function int_from_own(n)
        integer, intent(in) :: n
        int_from_own = int(clamp(int(n, int64), int(huge(0_c_int), int64)), c_int)
    end function

    elemental integer(c_int) function int_from_other(n)
        integer(other_kind), intent(in) :: n
        int_from_other = int_from_own(own_integer(n))
    end function
end module
