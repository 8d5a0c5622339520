// Imports run one way. docs/architecture.md draws these layers.
import { APP_LAYERS } from './scripts/lib/app-layers.js';

/** Top first. A name imports only from the lines below its own. */
const CORE_LAYERS = [
  ['index.ts'],
  ['pure.ts'],
  ['boot'],
  ['backup', 'check'],
  ['security-key'],
  ['files', 'recovery', 'rewrite', 'benchmark', 'reader', 'traveler.ts', 'keyring'],
  ['mount', 'server'],
  ['volume', 'settings', 'token'],
  ['slots'],
  ['os', 'filesystem'],
  ['format'],
  ['base'],
];

const TESTS = '\\.test\\.tsx?$|/testing/';

function layerRules(folder, layers) {
  const paths = (names) => names.map((name) => `^${folder}/${name}(/|$)`);
  return layers
    .flatMap((names, level) =>
      names.map((name) => ({
        name: 'upward-import',
        comment: `${folder}/${name} may import only from the layers below it.`,
        severity: 'error',
        from: { path: paths([name]) },
        to: { path: paths(layers.slice(0, level + 1).flat()), pathNot: paths([name]) },
      })),
    )
    .concat({
      name: 'outside-the-layers',
      comment: `Give it a place in the layers of ${folder}.`,
      severity: 'error',
      from: { path: `^${folder}/`, pathNot: paths(layers.flat()) },
      to: {},
    });
}

export default {
  forbidden: [
    { name: 'import-circle', severity: 'error', from: {}, to: { circular: true } },
    ...Object.entries({ core: CORE_LAYERS, ...APP_LAYERS }).flatMap(([folder, layers]) => layerRules(folder, layers)),
  ],
  options: {
    tsPreCompilationDeps: true,
    includeOnly: '^(app|core|native)/',
    exclude: TESTS,
  },
};
