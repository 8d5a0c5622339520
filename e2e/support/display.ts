/** A bus address that leads nowhere, so that no test reaches the machine's own desktop or logind. */
const NO_BUS = 'unix:path=/dev/null';
const { DISPLAY, XAUTHORITY } = process.env;

/** The environment of a program on the tests' own display. */
export const ON_DISPLAY = { DISPLAY, XAUTHORITY, DBUS_SESSION_BUS_ADDRESS: NO_BUS, DBUS_SYSTEM_BUS_ADDRESS: NO_BUS };
