"""The search over topologies. A topology is data here, so designs of every kind share one compiled batch."""
