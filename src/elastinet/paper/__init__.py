"""The paper's computed figures, each with the claims that it supports put to the test."""

from elastinet.paper.claims import Claim
from elastinet.paper.reproduction import FIGURES, Reproduction, reproduce

__all__ = ["FIGURES", "Claim", "Reproduction", "reproduce"]
