/** The window's argument that carries a launch request as JSON. It has a file of its own, since loading the schema would slow the command's start. */
export const REQUEST_FLAG = '--request=';
