/* Light as the eye sees it. */
#pragma once

/* The light at `progress` (0 to 1) of a fade that is even in CIE lightness, L*, with the brighter end as
 * white. The ends are in any unit that is proportional to light, and either may be 0.
 *
 * The result is never above the straight line between the ends. So outputs that fade together never draw more
 * in total than they do at one of the ends. */
double lightness_blend(double from, double to, double progress);
