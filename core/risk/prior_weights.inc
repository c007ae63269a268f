// Written by `reprise fit-prior`: {canned, free_text}.
{-3.804F, -3.670F},  // constant
{ 0.100F,  0.716F},  // doubt
{ 0.393F,  0.007F},  // lone doubt
{ 0.552F,  0.505F},  // lookalikes
{-0.248F,  0.154F},  // distance
{ 0.046F,  0.958F},  // support
{-0.226F, -1.033F},  // dissent
{ 0.371F,  1.187F},  // near dissent
{-1.336F, -0.154F},  // fitted support
{ 0.147F,  1.350F},  // fitted dissent
{-0.642F,  0.180F},  // margin
