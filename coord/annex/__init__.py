"""The Annex to Commission Decision 2010/267/EU: band plan, block edge mask and power limits."""
