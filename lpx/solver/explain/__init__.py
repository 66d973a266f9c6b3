"""Why an LP is infeasible or unbounded: small conflicts and rays, proved on its own data."""
