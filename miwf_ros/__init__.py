"""A colcon install replaces this file with rosidl's empty one, so nothing may be defined here."""

from pkgutil import extend_path

# Python started in the checkout finds this folder first. The built messages are in the installed one.
__path__ = extend_path(__path__, __name__)
