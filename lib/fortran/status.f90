!> status.h and version.h.
module paratime_impl_status
    use paratime_impl_base
    implicit none
    private
    public :: paratime_status_string, paratime_error_message, paratime_version_string, &
        paratime_version_number

    interface
        pure type(c_ptr) function c_message() bind(C, name='paratime_error_message')
            import
        end function

        pure type(c_ptr) function c_version() bind(C, name='paratime_version_string')
            import
        end function

        pure type(c_ptr) function c_status(status) bind(C, name='paratime_status_string')
            import
            integer(c_int), value :: status
        end function
    end interface

contains

    pure integer function status_length(status)
        integer, intent(in) :: status
        status_length = string_length(c_status(to_int(status)))
    end function

    pure function paratime_status_string(status) result(text)
        integer, intent(in) :: status
        character(status_length(status)) :: text
        call copy_string(c_status(to_int(status)), text)
    end function

    pure integer function message_length()
        message_length = string_length(c_message())
    end function

    pure function paratime_error_message() result(text)
        character(message_length()) :: text
        call copy_string(c_message(), text)
    end function

    pure integer function version_length()
        version_length = string_length(c_version())
    end function

    pure function paratime_version_string() result(text)
        character(version_length()) :: text
        call copy_string(c_version(), text)
    end function

    pure integer function paratime_version_number() result(number)
        interface
            pure integer(c_int) function c_call() bind(C, name='paratime_version_number')
                import
            end function
        end interface
        number = c_call()
    end function
end module
