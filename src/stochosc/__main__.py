from stochosc.cli import main

raise SystemExit(main())
