"""The methods of Bulletin 17C (England et al., 2019), on arrays of logarithms."""
