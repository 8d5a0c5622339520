/**
 * The start of the argument that carries a launch request to the window as JSON. It has a file of its own, since
 * loading the request's schema would slow the command's start.
 */
export const REQUEST_FLAG = '--request=';
