// ESLint rules against the ways of squeezing code, and against failures that vanish. docs/contributing.md has the reasons.

const TESTS = ['**/*.test.{ts,tsx}', '**/testing/**', 'e2e/**'];

/** @param {string} selector @param {string} message @returns {{ selector: string, message: string }} */
const refuse = (selector, message) => ({ selector, message });

const ONE_EFFECT = [
  refuse('SequenceExpression', 'Give each effect a statement of its own.'),
  refuse(
    ':not(ExpressionStatement, ForStatement) > AssignmentExpression',
    'Assign in a statement, not inside an expression.',
  ),
  refuse(
    ':not(ExpressionStatement, ForStatement) > UpdateExpression',
    'Count in a statement, not inside an expression.',
  ),
  refuse(
    ':not(ExpressionStatement) > UnaryExpression[operator="void"]',
    'Use a block, so that the effect is a statement.',
  ),
  refuse('VariableDeclarator[id.type="ArrayPattern"][init.type="ArrayExpression"]', 'Declare each name by itself.'),
  refuse('ObjectExpression > SpreadElement > ObjectExpression', 'Write the properties out.'),
  refuse('ObjectExpression > SpreadElement > LogicalExpression[operator="&&"]', 'Set the property in an if statement.'),
];

const NO_LOST_FAILURE = [
  refuse(
    'CallExpression[callee.property.name="catch"] > ArrowFunctionExpression[params.length=0]',
    'Look at the error, or pass it to logFailure.',
  ),
  refuse(
    'CallExpression[callee.property.name="then"] > ArrowFunctionExpression:nth-child(2)[params.length=0]',
    'Look at the error, or pass it to logFailure.',
  ),
  refuse(
    'TSAsExpression[typeAnnotation.type!="TSUnknownKeyword"] > CallExpression[callee.object.name="JSON"][callee.property.name="parse"]',
    'Validate JSON; do not cast it.',
  ),
];

const UNDOCUMENTED = 'Say in a /** comment */ what this does, and what it throws.';

/** @param {any} declaration @returns {boolean} */
function isCallable(declaration) {
  if (/^(Function|Class)Declaration$/.test(declaration?.type)) return true;
  return declaration?.declarations?.[0].init?.type === 'ArrowFunctionExpression';
}

/** @type {import('eslint').Rule.RuleModule} */
const documentedExports = {
  create(context) {
    /** @param {any} node */
    function check(node) {
      const comment = context.sourceCode.getCommentsBefore(node).at(-1);
      const isDocumented = comment?.type === 'Block' && /^\*[\s*]*[^\s*@]/.test(comment.value);
      if (isCallable(node.declaration) && !isDocumented) context.report({ node, message: UNDOCUMENTED });
    }
    return { ExportNamedDeclaration: check, ExportDefaultDeclaration: check };
  },
};

/** @type {import('eslint').Linter.Config[]} */
export const PLAIN_CODE = [
  {
    rules: {
      curly: ['error', 'multi-line', 'consistent'],
      'no-nested-ternary': 'error',
      'no-restricted-syntax': ['error', ...ONE_EFFECT],
    },
  },
  {
    ignores: TESTS,
    plugins: { coffer: { rules: { 'documented-exports': documentedExports } } },
    rules: {
      'coffer/documented-exports': 'error',
      'no-restricted-syntax': ['error', ...ONE_EFFECT, ...NO_LOST_FAILURE],
    },
  },
];
