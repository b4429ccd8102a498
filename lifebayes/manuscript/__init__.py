"""`lifebayes paper`: from one spec to the tables and figures of a paper."""
