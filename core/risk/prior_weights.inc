// Written by `reprise fit-prior`: {canned, free_text}.
{-3.789F, -4.397F},  // constant
{ 0.668F,  0.819F},  // doubt
{-0.492F, -0.222F},  // open doubt
{ 0.815F,  0.138F},  // lone doubt
{ 0.465F,  0.711F},  // lookalikes
{-0.339F, -0.008F},  // distance
{ 0.233F,  0.802F},  // support
{-0.414F, -1.060F},  // dissent
{ 0.126F,  1.066F},  // near dissent
{-1.361F, -0.846F},  // fitted support
{ 0.511F,  0.777F},  // fitted dissent
{-0.507F,  0.085F},  // margin
{-0.228F, -0.176F},  // dissenters' words
