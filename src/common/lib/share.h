/* Shares, of frames or of a channel's time, are in thousandths. */
#ifndef COMMON_LIB_SHARE_H
#define COMMON_LIB_SHARE_H

#define SHARE_ALL 1000U

#endif
