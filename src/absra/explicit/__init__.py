"""The engine that lists states one by one. It translates names to numbers, runs its kernels, and translates back."""

from absra.explicit.study import ExplicitStudy

__all__ = ["ExplicitStudy"]
