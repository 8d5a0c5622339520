import { makeStyles, mergeClasses, tokens } from '@fluentui/react-components';
import { useId, type HTMLAttributes, type ReactNode } from 'react';

const useStyles = makeStyles({
  stack: { display: 'flex', flexDirection: 'column', minInlineSize: 0 },
  row: { display: 'flex', flexWrap: 'wrap', alignItems: 'center', minInlineSize: 0 },
  grow: { flex: '1 1 0', minInlineSize: 0 },
  card: {
    padding: '12px',
    border: `1px solid ${tokens.colorNeutralStroke2}`,
    borderRadius: tokens.borderRadiusXLarge,
    backgroundColor: tokens.colorNeutralBackground1,
  },
  heading: { fontSize: tokens.fontSizeBase300, fontWeight: tokens.fontWeightSemibold },
  hint: { color: tokens.colorNeutralForeground3, fontSize: tokens.fontSizeBase200, lineHeight: '17px' },
});

type BoxProps = HTMLAttributes<HTMLDivElement> & { gap?: number };

/** Lays out its children in a column. */
export function Stack({ gap = 12, className, style, ...rest }: BoxProps): ReactNode {
  return <div className={mergeClasses(useStyles().stack, className)} style={{ gap, ...style }} {...rest} />;
}

/** Lays out its children in a row, which wraps when a translation makes it too long. */
export function Row({ gap = 8, className, style, ...rest }: BoxProps): ReactNode {
  return <div className={mergeClasses(useStyles().row, className)} style={{ gap, ...style }} {...rest} />;
}

/**
 * Fills the remaining width of a Row, which wraps before this gets narrower than `least` pixels. Without children, it
 * pushes what follows to the far end.
 */
export function Grow({ least, children }: { least?: number; children?: ReactNode }): ReactNode {
  return (
    <Stack className={useStyles().grow} style={{ flexBasis: least }}>
      {children}
    </Stack>
  );
}

/** A titled card: Windows 11's form of the group box. */
export function Group({ title, gap = 8, children }: { title: string; gap?: number; children: ReactNode }): ReactNode {
  const styles = useStyles();
  const id = useId();
  return (
    <Stack role="group" aria-labelledby={id} gap={6}>
      <div id={id} className={styles.heading}>
        {title}
      </div>
      <Stack gap={gap} className={styles.card}>
        {children}
      </Stack>
    </Stack>
  );
}

/** A paragraph of small, dimmed text. */
export function Hint({ className, ...rest }: HTMLAttributes<HTMLParagraphElement>): ReactNode {
  return <p className={mergeClasses(useStyles().hint, className)} {...rest} />;
}
