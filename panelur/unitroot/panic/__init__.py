"""Bai and Ng's PANIC: panel analysis of nonstationarity in idiosyncratic and common components."""
