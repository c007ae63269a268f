// Written by `reprise fit-prior`: {canned, free_text}.
{-3.726F, -3.466F},  // constant
{ 0.200F,  0.291F},  // doubt
{ 0.044F,  0.167F},  // lone doubt
{ 0.395F, -0.134F},  // lookalikes
{ 0.036F,  0.133F},  // distance
{-0.338F,  0.498F},  // support
{ 0.023F, -0.890F},  // dissent
{ 0.325F,  0.910F},  // near dissent
{-0.897F, -0.737F},  // fitted support
{ 0.308F, -0.455F},  // fitted dissent
{-0.698F, -0.284F},  // margin
