"""The built-in coordinators. They only advise: wrong advice costs time, and never safety."""
