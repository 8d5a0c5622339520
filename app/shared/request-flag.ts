/** The window's argument that carries a launch request as JSON. Apart from its schema, which would slow the command line's start. */
export const REQUEST_FLAG = '--request=';
