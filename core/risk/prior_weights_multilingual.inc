// Written by `reprise fit-prior`: {canned, free_text}.
{-2.711F, -2.282F},  // constant
{ 0.464F,  0.147F},  // open doubt
{-0.366F,  0.061F},  // distance
{-0.255F,  0.197F},  // crowd
{-1.238F, -0.549F},  // fitted support
{-0.289F,  0.156F},  // margin
{-0.699F,  0.468F},  // alone
{ 0.692F,  1.159F},  // doubt
{-0.516F, -1.335F},  // idle doubt
{ 0.710F,  0.559F},  // lookalikes
{ 0.000F,  0.301F},  // misfit
{-0.269F, -0.663F},  // length
{ 0.329F,  0.794F},  // near dissent
{ 0.520F,  0.496F},  // fitted dissent
