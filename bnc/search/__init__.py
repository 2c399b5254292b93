"""The fast path's proof, without SCIP: is there a portfolio with a VaR of T or less?"""
