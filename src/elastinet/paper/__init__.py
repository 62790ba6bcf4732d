"""The paper's computed figures, each with the claims that it supports put to the test."""
