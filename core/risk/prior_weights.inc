// Written by `reprise fit-prior`: {sharp, blurred}.
{-0.244F,  0.078F},  // distance
{-4.676F, -4.481F},  // twin
{ 0.084F,  0.079F},  // long twin
{ 0.406F,  0.580F},  // twin's fitted dissent
{ 0.189F,  0.354F},  // twin's near dissent
{-3.298F, -3.361F},  // not twin
{ 0.066F, -0.105F},  // log distance
{-0.188F,  0.826F},  // support
{-0.394F, -0.317F},  // dissent
{ 0.524F,  0.606F},  // near dissent
{-1.336F, -1.522F},  // fitted support
{ 0.195F,  0.216F},  // fitted dissent
{-0.416F,  0.146F},  // margin
{-0.336F,  0.173F},  // alone
{ 0.276F,  0.297F},  // new words
{ 0.062F,  0.182F},  // dissenters' words
{ 0.100F, -0.015F},  // word vote
{-0.087F, -0.090F},  // missing words
{-0.167F,  0.326F},  // overlap
{ 0.044F,  0.527F},  // substituted
{-0.571F, -0.328F},  // length
