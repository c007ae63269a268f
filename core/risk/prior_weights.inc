// Written by `reprise fit-prior`: {canned, free_text}.
{-2.897F, -2.591F},  // constant
{ 0.368F,  0.146F},  // open doubt
{-0.370F, -0.080F},  // distance
{-0.085F,  0.209F},  // crowd
{-1.495F, -0.419F},  // fitted support
{-0.168F,  0.155F},  // margin
{-0.450F,  0.725F},  // alone
{ 0.604F,  1.114F},  // doubt
{-0.537F, -1.372F},  // idle doubt
{ 0.410F,  0.509F},  // lookalikes
{ 0.000F,  0.323F},  // misfit
{-0.181F, -0.650F},  // length
{ 0.306F,  0.522F},  // near dissent
{ 0.301F,  1.440F},  // fitted dissent
